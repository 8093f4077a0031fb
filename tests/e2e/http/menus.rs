use super::*;

const HELLO: &str = "title: Hi {player}\ncommand: hello\nitems:\n  a: { slot: 0, material: stone, name: <red>Ќ }\n";

fn preview(api: &Api, text: &str, audience: Value) -> Value {
    api.post("menus/draft/preview", json!({ "text": text, "audience": audience })).ok()
}

#[test]
fn a_save_reloads_and_never_overwrites_another_s_change_or_breaks_the_config() {
    let windows = format!("\u{feff}{}", HELLO.replace('\n', "\r\n"));
    let bytes: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let (network, api) = start(setup().file("menus/Hello.yaml", bytes));
    let (client, _) = network.player("Alex", NEWEST);
    let file = api.get("menus/hello").ok();
    assert_eq!((api.get("menus").ok(), &file["text"]), (json!(["hello"]), &json!(HELLO)));
    let save = |text: &str, revision: &Value| api.put("menus/hello", json!({ "text": text, "revision": revision }));

    let refusal = save(&HELLO.replace("stone", "stoen"), &file["revision"]);
    assert!(refusal.refused(422, "menu.invalid").contains("stoen"));
    assert_eq!(refusal.json()["findings"][0]["line"], 4);
    let saved = save(&windows.replace('Ќ', "Changed"), &file["revision"]).ok();
    client.command("hello");
    client.sees_in(0, "Changed");
    assert_eq!(network.proxy.read("menus/Hello.yaml"), windows[3..].replace('Ќ', "Changed"));
    assert_eq!(api.audit()[0], "the token owner: saved the menu hello");

    save(HELLO, &file["revision"]).refused(409, "menu.conflict");
    save(HELLO, &Value::Null).refused(409, "menu.conflict");
    let delete =
        |of: &Value| api.raw("DELETE", &format!("menus/hello?revision={}", of["revision"].as_str().unwrap()), "");
    delete(&file).refused(409, "menu.conflict");
    assert_eq!(delete(&saved).status, 204);
    api.get("menus/hello").refused(404, "menu.unknown");
    for name in ["..%2Fproxy", ".hidden", "a%00"] {
        api.put(&format!("menus/{name}"), json!({ "text": HELLO })).refused(422, "command.invalid");
    }
}

#[test]
fn a_preview_is_what_each_kind_of_client_gets_and_saves_nothing() {
    let (network, api) = start(setup());
    let _alex = network.player("Alex", NEWEST);
    let chest = preview(&api, HELLO, json!({ "player": "Alex" }))["screen"].clone();
    assert_eq!(chest["title"][0]["text"], "Hi Alex");
    assert_eq!(chest["slots"][0]["name"], json!([{ "text": "Ќ", "color": "#ff5555", "decorations": [] }]));
    let report = include_str!("../../../examples/menus/report.yml");
    for (client, kind) in [("java", "dialog"), ("bedrock", "form"), ("older-java", "chest")] {
        assert_eq!(preview(&api, report, json!({ "client": client }))["screen"]["type"], kind);
    }
    let shop = |page: u8| preview(&api, include_str!("../../../examples/menus/shop.yml"), json!({ "page": page }));
    assert_eq!(json!([shop(0)["pages"], shop(1)["screen"]["slots"][0]["material"]]), json!([2, "diamond"]));
    let cards = preview(&api, include_str!("../../../examples/menus/cards.yml"), json!({}));
    assert!(cards["screen"]["slots"][10].is_object(), "{cards}");
    assert_eq!(api.get("menus").ok(), json!([]));
}

#[test]
fn the_editor_gives_away_neither_the_environment_nor_a_console() {
    let (network, api) = start(setup().file("menus/draft.yml", "body: ['${NO_PROXY}']"));
    assert_eq!(preview(&api, "title: ${NO_PROXY}\nbody: [a]", json!({}))["screen"]["title"][0]["text"], "127.0.0.1");
    for title in ["${PATH}", "${PATH:-a}", r#""$\x7bPATH}""#] {
        let seen = preview(&api, &format!("title: {title}\nbody: [a]"), json!({}));
        assert!(seen["screen"].is_null() && seen["findings"].to_string().contains("variable PATH"), "{seen}");
    }
    let config = network.proxy.read("proxy.yml");
    for node in ["gatehouse.web.menus", "gatehouse.console.run", "gatehouse.permissions.edit"] {
        network.proxy.write("proxy.yml", &config.replace("permissions: '*'", &format!("permissions: [-{node}, '*']")));
        network.proxy.ctl("reload");
        assert!(api.put("menus/new", json!({ "text": HELLO })).refused(403, "command.no-permission").contains(node));
    }
}
