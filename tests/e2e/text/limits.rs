//! Valid configs that come near a limit of the client. The strict client fails on any packet beyond one.

use super::*;
use crate::status::status;

fn with_menu(setup: Setup, menu: &Value) -> Setup {
    let mut menu = menu.clone();
    menu["command"] = "m".into();
    setup.file("menus/m.yml", menu.to_string())
}

fn rainbow(letters: usize) -> String {
    format!("<rainbow>{}", "x".repeat(letters))
}

#[test]
fn a_dialog_shows_more_of_an_item_than_fits_in_a_stack() {
    let body = json!({
        "pearls": { "material": "ender_pearl", "amount": 32 },
        "swords": { "material": "diamond_sword", "amount": 2 },
        "typed": { "material": "{arg1}", "amount": "{arg2}" },
    });
    on_versions(&versions().filter(|version| *version >= 771).collect::<Vec<_>>(), |version| {
        let network = Network::start(with_menu(Setup::default(), &json!({ "body": body })));
        let (client, _) = network.player("Alex", version);
        client.command("m saddle 500");
        let dialog = client.takes_dialog();
        assert_eq!([0, 1, 2].map(|index| dialog["body"][index]["item"]["count"].clone()), [32, 2, 64]);
    });
}

#[test]
fn a_font_with_an_invalid_name_is_left_out() {
    let network = Network::start(showing(&["<font:a/b:c>Hello"]));
    assert_eq!(messages(&network.player("Alex", NEWEST).0, "show", 1), [json!({ "text": "Hello" })]);
    network.proxy.logs("`a/b:c` is not a valid name");
}

#[test]
fn a_sound_with_an_invalid_name_is_not_played() {
    let network = Network::start(Setup::rules("\n/show: { actions: [{ sound: 'a/b:c' }, { message: Hello }] }"));
    let (client, _) = network.player("Alex", NEWEST);
    client.asks("show", "Hello");
    assert_eq!(client.count("entity_sound_effect"), 0);
    network.proxy.logs("`a/b:c` is not a valid name");
}

#[test]
fn text_that_is_too_long_loses_its_colours_before_its_words() {
    on_versions(&[47, 340, 393, 764, 765, NEWEST], |version| {
        let network = Network::start(showing(&[rainbow(9_000).replace("xx", "xx<b>y</b>")]));
        let message = &messages(&network.player("Alex", version).0, "show", 1)[0];
        assert_eq!(words(message), "xxy".repeat(4_500));
    });
}

#[test]
fn a_tooltip_on_a_gradient_is_sent_once() {
    let markup = format!("<hover:show_text:'{}'>{}", rainbow(200), rainbow(200));
    on_versions(&[47, 764, NEWEST], |version| {
        let network = Network::start(showing(&[&markup]));
        let message = &messages(&network.player("Alex", version).0, "show", 1)[0];
        assert_eq!(message.to_string().matches("show_text").count(), 1);
    });
}

#[test]
fn a_string_is_cut_to_what_nbt_can_hold() {
    let url = format!("<click:open_url:'https://example.org/{}'>link", "%20".repeat(22_000));
    let network = Network::start(showing(&["x".repeat(70_000), "😀".repeat(12_000), url]));
    let shown = messages(&network.player("Alex", NEWEST).0, "show", 3);
    assert_eq!([0, 1].map(|index| words(&shown[index]).chars().count()), [65_535, 10_922]);
    assert_eq!(shown[2], json!({ "text": "link" }));
}

#[test]
fn a_long_slider_format_is_cut() {
    let inputs = json!({ "size": { "type": "slider", "max": 5, "format": "x".repeat(70_000) } });
    let network = Network::start(with_menu(Setup::default(), &json!({ "inputs": inputs })));
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    assert_eq!(client.takes_dialog()["inputs"][0]["label_format"], "x".repeat(65_535));
}

#[test]
fn a_menu_with_megabytes_of_text_opens() {
    let lore = vec![rainbow(60); 10];
    let chest = json!({ "rows": 6, "items": { "all": { "slots": "0-53", "material": "stone", "name": rainbow(1_000), "lore": lore } } });
    let buttons = vec![json!({ "text": "Buy", "tooltip": rainbow(1_500) }); 60];
    let dialog = json!({ "bottom": { "buttons": buttons } });
    on_versions(&[764, NEWEST], |version| {
        let setup = Setup::new("compression-threshold: -1").file("menus/d.yml", dialog.to_string());
        let network = Network::start(with_menu(setup, &chest));
        let (client, _) = network.player("Alex", version);
        client.command("m");
        client.sees_in(53, "xxxxx");
        if version == NEWEST {
            network.proxy.ctl("menu open d Alex");
            assert_eq!(words(&client.takes_dialog()["actions"][59]["tooltip"]), "x".repeat(1_500));
        }
    });
}

#[test]
fn a_long_motd_fits_in_the_status() {
    let network = Network::start(Setup::new(&format!("motd: '{}'", rainbow(2_000))));
    let shown = status(&network.proxy, NEWEST);
    assert!(shown.to_string().len() <= 32_767);
    assert_eq!(words(&shown["description"]), "x".repeat(2_000));
}
