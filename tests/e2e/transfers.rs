use serde_json::Value;

use crate::harness::*;

const SECRET: &str = "transfer-secret: shared by both proxies";

#[test]
fn a_signed_transfer_arrives_once_in_the_world_that_it_names() {
    on_versions(&[766, NEWEST], |version| {
        let here =
            Network::start(Setup::rules("\n/go: { actions: [transfer: 'pvp.example.org/survival'] }").and(SECRET));
        let there = Network::start(Setup::new(SECRET).and("accept-transfers: true"));
        let (client, _) = here.player("Alex", version);
        client.command("go");
        let cookie = client.receives("store_cookie")["value"].clone();
        assert_eq!(client.receives("transfer")["host"], "pvp.example.org");

        let arrive = |name, cookie: &Value| {
            let mut joining = there.proxy.joining(name, version);
            (joining.intent, joining.cookie) = (3, cookie.clone());
            joining.join()
        };
        let is_refused = |name, cookie| {
            arrive(name, cookie).err().is_some_and(|reason| reason.contains("Your transfer is not valid"))
        };
        assert!(is_refused("Alex", &Value::Null) && is_refused("Steve", &cookie));
        arrive("Alex", &cookie).unwrap().arrives_on(&there.survival);
        assert!(is_refused("Alex", &cookie));
    });
}
