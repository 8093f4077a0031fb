use crate::harness::*;

#[test]
fn a_reply_in_pieces_is_joined_whatever_its_length() {
    let (network, console) = Network::with_console(Setup::default());
    for length in [1, 4095, 4096, 4097, 8192, 50_000] {
        console.desk.lock().quirks = vec![("report", Some("ж".repeat(length)))];
        assert_eq!(network.proxy.ctl("console lobby report").trim().chars().count(), length);
    }
    console.desk.lock().quirks = vec![("report", Some("x".repeat(2 << 20)))];
    assert!(network.proxy.try_ctl("console lobby report").unwrap_err().contains("over 1 MiB"));
    assert!(
        network.proxy.try_ctl("console survival list").unwrap_err().contains("not a server with a process or RCON")
    );
}
