//! Bedrock players. The client imitates Geyser's GeyserSessionAdapter, which never sends a linked account.

use aws_lc_rs::aead::{AES_128_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::harness::*;

const KEY: &[u8; 16] = b"sixteen bytes!!!";

pub struct Gamer {
    tag: String,
    xuid: u64,
    address: String,
    key: &'static [u8],
}

impl Default for Gamer {
    fn default() -> Self {
        Self { tag: "Cool Gamer".into(), xuid: 77, address: "192.0.2.7".into(), key: KEY }
    }
}

fn cipher(key: &[u8]) -> LessSafeKey {
    LessSafeKey::new(UnboundKey::new(&AES_128_GCM, key).unwrap())
}

impl Gamer {
    fn linked() -> Self {
        Self { xuid: SessionServer::LINKED_XUID, ..Self::default() }
    }

    pub fn joining(&self, proxy: &Proxy) -> JoinOptions {
        let xuid = self.xuid.to_string();
        let nonce = [7; 12];
        let fields = ["1.21.0", &self.tag, &xuid, "1", "en_GB", "0", "1", &self.address, "null", "0", "1", "code"];
        let mut data = fields.join("\0").into_bytes();
        cipher(self.key)
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut data)
            .unwrap();
        let mut joining = proxy.joining(&self.tag, NEWEST);
        joining.host =
            format!("localhost\0^Floodgate^>{}!{}", BASE64_STANDARD.encode(nonce), BASE64_STANDARD.encode(data));
        joining
    }
}

fn floodgate(more_keys: &str) -> Setup {
    let section = format!("floodgate: {{ key-file: key.pem, link-server: 'SESSION_SERVER', {more_keys} }}");
    Setup::online().and(&section).file("key.pem", KEY)
}

pub fn with_floodgate() -> Setup {
    floodgate("")
}

#[test]
fn only_the_shared_key_lets_a_bedrock_player_past_online_mode() {
    let network = Network::start(with_floodgate());
    let stranger = Gamer { key: b"some other key!!", ..Gamer::default() };
    assert!(stranger.joining(&network.proxy).join().err().unwrap().contains("Bedrock login could not be verified"));
    let client = Gamer::default().joining(&network.proxy).join().unwrap();
    let forwarded = &client.arrives_on(&network.lobby).forwarded;
    assert_eq!(
        (&*forwarded.name, forwarded.uuid.as_u128(), forwarded.address.as_deref()),
        (".Cool_Gamer", 77, Some("192.0.2.7"))
    );
    assert!(Gamer::default().joining(&Network::start(Setup::online()).proxy).join().is_err());
}

#[test]
fn a_linked_player_plays_as_their_java_account() {
    let network = Network::start(with_floodgate());
    let client = Gamer::linked().joining(&network.proxy).join().unwrap();
    let forwarded = &client.arrives_on(&network.lobby).forwarded;
    assert_eq!((&*forwarded.name, forwarded.uuid), ("Alex", SessionServer::uuid_of("Alex")));

    network.proxy.sessions.fail_with(500);
    let client = Gamer::linked().joining(&network.proxy).join().unwrap();
    assert_eq!(client.arrives_on(&network.lobby).forwarded.name, ".Cool_Gamer");
    network.proxy.logs(".Cool_Gamer joins without any linked Java account, because the link server failed");
}

#[test]
fn the_link_server_is_not_asked_when_linking_is_off() {
    let network = Network::start(floodgate("global-linking: false"));
    let client = Gamer::linked().joining(&network.proxy).join().unwrap();
    assert_eq!(client.arrives_on(&network.lobby).forwarded.name, ".Cool_Gamer");
    assert_eq!(network.proxy.sessions.requests(), [""; 0]);
}

#[test]
fn a_server_that_runs_floodgate_is_sent_the_player_s_data() {
    for forwarding in ["modern", "legacy"] {
        let lobby = Backend::start(Behaviour { forwarding, has_floodgate: true, ..Behaviour::default() });
        let survival = Backend::start(Behaviour::default());
        let keys = format!("address: '{}', forwarding: {forwarding}, floodgate: true", lobby.address);
        let proxy = with_floodgate().server_with("lobby", &keys).server("survival", &survival).start();
        let client = Gamer::linked().joining(&proxy).join().unwrap();

        let sealed = client.arrives_on(&lobby).forwarded.floodgate_data.clone();
        let (nonce, data) = sealed.strip_prefix("^Floodgate^>").unwrap().split_once('!').unwrap();
        let [nonce, mut data] = [nonce, data].map(|part| BASE64_STANDARD.decode(part).unwrap());
        let nonce = Nonce::try_assume_unique_for_key(&nonce).unwrap();
        let data = String::from_utf8(cipher(KEY).open_in_place(nonce, Aad::empty(), &mut data).unwrap().to_vec());
        let own_id = uuid::Uuid::from_u64_pair(0, SessionServer::LINKED_XUID);
        let link = format!("Alex;{};{own_id}", SessionServer::uuid_of("Alex"));
        assert_eq!(data.unwrap().split('\0').collect::<Vec<_>>()[7..], ["192.0.2.7", &link, "1", "1", "code"]);
        assert_eq!(client.switch_to("survival", &survival).forwarded.host, "localhost");
    }
    let keyless = Setup::default().server_with("lobby", "address: 127.0.0.1:1, floodgate: true");
    let (code, output) = run(keyless.write("http://127.0.0.1:1").path(), &["check"]);
    assert!(code == Some(1) && output.contains("the proxy has no Floodgate key"), "{output}");
}

#[test]
fn each_bedrock_player_has_the_limits_of_their_own_address() {
    let network = Network::start(with_floodgate().and("limits: { logins-per-minute: 1, connections-per-minute: 2 }"));
    let join = |number: u64, address: u64| {
        let tag = format!("Gamer{number}");
        let address = format!("192.0.2.{address}");
        Gamer { tag, xuid: number, address, key: KEY }.joining(&network.proxy).join()
    };
    for number in 1..=4 {
        join(number, number).unwrap().arrives_on(&network.lobby);
    }
    assert!(join(5, 4).err().unwrap().contains("Too many"));
}
