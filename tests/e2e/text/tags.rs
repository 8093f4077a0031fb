//! How each tag reaches clients of each version.

use super::*;

const PIG: &str = "00000000-0000-0000-0000-000000000001";

#[test]
fn each_version_gets_what_it_can_show() {
    let markup = [
        "<shadow:#11223380>a",
        "<lang_or:pack.hello:'Hello, %s':{player}>",
        "a<sprite:items:item/apple>",
        "a<head:{player}:false>",
        "<selector:@e[broken>",
        "<score:Alex:kills>",
        "<key:key.jump/>",
        "<click:change_page:2>a",
        "<click:show_dialog:server_links>a",
        "<click:show_dialog:pack:rules>a",
        "<click:custom:'pack:vote':'{choice:[1b,two]}'>a",
    ];
    // azalea also reads each packet of 26.1, and does not know most of these kinds of text.
    on_versions(&Vec::from_iter(versions().filter(|version| *version != 775)), |version| {
        let network = Network::start(showing(&markup));
        let [shadow, fallback, sprite, head, selector, score, key, page, links, dialog, custom] =
            messages(&network.player("Alex", version).0, "show", markup.len()).try_into().unwrap();
        let since = |first: i32, value: Value| if version >= first { value } else { Value::Null };

        assert_eq!(shadow["shadow_color"], since(769, json!(0x8011_2233_u32 as i32)));
        assert_eq!(fallback["fallback"], since(762, json!("Hello, %s")));
        assert_eq!(words(&fallback), if version >= 762 { "pack.helloAlex" } else { "Hello, Alex" });
        assert_eq!([&sprite, &head].map(words), ["a", "a"]);
        assert_eq!(sprite["extra"][1]["sprite"], since(773, json!("minecraft:item/apple")));
        assert_eq!(head["extra"][1]["player"], since(773, json!({ "name": "Alex" })));
        assert_eq!(selector[if version >= 768 { "text" } else { "selector" }], "@e[broken");
        assert_eq!(score, json!({ "score": { "name": "Alex", "objective": "kills" } }));
        assert_eq!(key[if version >= 335 { "keybind" } else { "translate" }], "key.jump");
        match version {
            770.. => assert_eq!(page["click_event"], json!({ "action": "change_page", "page": 2 })),
            _ => assert_eq!(page["clickEvent"], json!({ "action": "change_page", "value": "2" })),
        }
        assert_eq!(links["click_event"]["dialog"]["type"], since(771, json!("minecraft:server_links")));
        assert_eq!(dialog["click_event"]["command"], since(771, json!("/dialog show @s pack:rules")));
        assert_eq!(custom["click_event"]["payload"], since(771, json!({ "choice": [{ "": 1 }, { "": "two" }] })));
        assert_eq!([&links, &dialog, &custom].map(|text| text.get("clickEvent")), [None; 3]);
    });
}

#[test]
fn each_version_gets_tooltips_of_items_and_entities_in_its_own_form() {
    let markup = [
        r#"<hover:show_item:diamond_sword:2:custom_name:'"Sting"':enchantments:'{sharpness:5}'>a"#.to_owned(),
        r#"<hover:show_item:diamond_sword:2:'{display:{Name:"{\"text\":\"Sting\"}"}}'>a"#.to_owned(),
        format!("<hover:show_entity:pig:{PIG}:{{player}}>a"),
        "<hover:show_item:'pack:ruby'>a".to_owned(),
        format!("<hover:show_entity:'pack:yeti':{PIG}:Bob>a"),
    ];
    on_every_version(|version| {
        let network = Network::start(showing(&markup));
        let shown = messages(&network.player("Alex", version).0, "show", markup.len());
        let events: Vec<_> =
            shown.iter().map(|text| &text[if version >= 770 { "hover_event" } else { "hoverEvent" }]).collect();
        let actions: Vec<_> = events.iter().map(|event| event["action"].as_str().unwrap()).collect();
        assert_eq!(actions, ["show_item", "show_item", "show_entity", "show_text", "show_text"]);
        for (event, name) in events.iter().zip(["Sting", "Sting", "Alex", "pack:ruby", "Bob"]) {
            assert!(event.to_string().contains(name), "{event}");
        }
        assert!(version < 393 || events[0].to_string().contains("sharpness"));
        let start = |text: &Value| text.as_str().unwrap().split(",tag:").next().unwrap().to_owned();
        match version {
            47 => assert_eq!(start(&events[0]["value"]), "{id:276s,Count:2b,Damage:0s"),
            48..393 => assert_eq!(start(&events[0]["value"]), r#"{id:"276",Count:2b,Damage:0s"#),
            393..735 => assert_eq!(start(&events[0]["value"]), r#"{id:"minecraft:diamond_sword",Count:2b"#),
            735..770 => assert_eq!(events[2]["contents"]["id"], PIG),
            _ => assert_eq!(events[2]["uuid"], PIG),
        }
    });
}

#[test]
fn a_click_opens_a_menu_by_its_name() {
    let setup = || showing(&["<click:show_dialog:rules>Read the rules"]);
    let network = Network::start(setup().file("menus/rules.yml", "command: rules\ntitle: Rules\nbody: [Be kind]"));
    let (client, _) = network.player("Alex", NEWEST);
    client.command(&messages(&client, "show", 1)[0]["click_event"]["command"].as_str().unwrap()[1..]);
    assert_eq!(words(&client.takes_dialog()["title"]), "Rules");

    let folder = setup().server("lobby", &network.lobby).write("http://127.0.0.1:1");
    let (code, printed) = run(folder.path(), &["check"]);
    assert!(code == Some(1) && printed.contains("menu") && printed.contains("`rules`"), "{printed}");
}

#[test]
fn a_refused_login_has_no_dialog_in_its_reason() {
    let message = "login.invalid-name: '<click:show_dialog:server_links>Bad name'";
    let network = Network::start(Setup::default().file("messages/en.yml", message));
    assert_eq!(network.proxy.joining("a b", NEWEST).join().err().unwrap(), "Bad name");
}
