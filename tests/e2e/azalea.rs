//! Checks that azalea has decoded every kind of packet that the proxy builds.

use azalea_protocol::packets::PROTOCOL_VERSION;

use crate::built_packets;
use crate::harness::azalea::check;
use crate::harness::*;

#[test]
fn azalea_refuses_a_packet_with_a_byte_too_many() {
    assert_eq!(release(PROTOCOL_VERSION), "26.1");
    assert!(
        check(PROTOCOL_VERSION, "login", "toClient", &[3, 1]).is_ok()
            && check(PROTOCOL_VERSION, "login", "toClient", &[3, 1, 0]).is_err()
    );
}

#[test]
fn azalea_decodes_every_kind_of_packet_that_the_proxy_builds() {
    // The strict peers have azalea decode each packet as they receive it.
    built_packets::assert_has_every_kind(&built_packets::record(PROTOCOL_VERSION).received());
}
