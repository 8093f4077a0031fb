//! The forms that Bedrock players are shown.

use serde_json::{Value, json};

use super::*;
use crate::bedrock::{Gamer, with_floodgate};

const CHANNEL: &str = "floodgate:form";

/// Returns the next form's type, id and content.
fn form(client: &Client) -> (u8, Vec<u8>, Value) {
    let mut messages =
        std::iter::repeat_with(|| client.receives("custom_payload")).filter(|message| message["channel"] == CHANNEL);
    let data = messages.find_map(|message| Some(unhex(message.text("data"))).filter(|data| !data.is_empty())).unwrap();
    (data[0], data[1..3].into(), serde_json::from_slice(&data[3..]).unwrap())
}

fn answer(client: &Client, id: &[u8], answer: &str) {
    client.plugin_message(CHANNEL, &[id, answer.as_bytes()].concat());
}

#[test]
fn simple_modal_and_custom_forms_are_sent_and_answered() {
    let simple = "
command: simple
type: SIMPLE
menuName: '&bHello'
content: ['&7Pick one']
buttons:
  hidden: { text: Rich, display_conditions: { any: ['{vault_eco_balance} >= 100'] } }
  next: { text: Next, image: 'https://example.com/next.png', actions: ['OPEN_MENU;modal'] }";
    let modal = "
type: MODAL
content: [Sure?]
buttons:
  button1: { text: Pay, display_conditions: ['{vault_eco_balance} >= 100'], actions: ['MESSAGE;paid'] }
  button2: { text: Go on, actions: ['OPEN_MENU;custom'] }";
    let custom = "
type: CUSTOM
close-actions: 'MESSAGE;closed'
components:
  intro: { type: LABEL, text: Tell us }
  username: { type: INPUT, text: Name, placeholder: Yours, actions: ['MESSAGE;Thanks, {username}'] }
  pick: { type: DROPDOWN, text: Pick, options: [A, B] }
  agree: { type: TOGGLE, text: Agree, default: true }
  size: { type: SLIDER, text: Size, min: 2, max: 10, step: 2, default: 4 }
  rate: { type: STEPSLIDER, text: Rate, steps: [Bad, Great], default: 1, actions: ['MESSAGE;{pick} {agree} {size} {rate_text}'] }";
    let setup = with_floodgate()
        .file("menus/simple.yml", simple)
        .file("menus/modal.yml", modal)
        .file("menus/custom.yml", custom);
    let network = Network::start(setup);
    let client = Gamer::default().joining(&network.proxy).join().unwrap();
    let session = client.arrives_on(&network.lobby);

    for (button, told) in [("true", Some("requirements")), ("false", None)] {
        client.command("simple");
        let (kind, id, shown) = form(&client);
        assert_eq!(
            (kind, &shown["buttons"]),
            (0, &json!([{ "text": "Next", "image": { "type": "url", "data": "https://example.com/next.png" } }]))
        );
        ["1", "0"].into_iter().for_each(|button| answer(&client, &id, button));
        let (kind, id, shown) = form(&client);
        assert_eq!((kind, &shown["button1"]), (1, &json!("Pay")));
        answer(&client, &id, button);
        told.into_iter().for_each(|words| drop(client.is_told(words)));
    }
    let (kind, id, shown) = form(&client);
    let types: Vec<_> =
        shown["content"].as_array().unwrap().iter().map(|part| part["type"].as_str().unwrap()).collect();
    assert_eq!((kind, types), (2, vec!["label", "input", "dropdown", "toggle", "slider", "step_slider"]));
    for values in [r#"[null,"Eve",1,false,11,0]"#, r#"[null,"&cAl",1,false,6,0]"#, r#"[null,"Eve",1,false,6,0]"#] {
        answer(&client, &id, values);
    }
    assert_eq!([(); 3].map(|()| client.is_told("")), ["Thanks, &cAl", "1 false 6 Bad", "closed"]);

    network.proxy.ctl("menu open custom .Cool_Gamer");
    answer(&client, &form(&client).1, "");
    assert_eq!(client.is_told(""), "closed");
    assert!(session.all("custom_payload").iter().all(|message| message["channel"] != CHANNEL));
}
