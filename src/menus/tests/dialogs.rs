//! Answers to dialogs, and the chests that replace dialogs on older versions.

use serde_json::{Value, json};

use super::*;

/// A dialog that uses every possible element.
const SURVEY: &str = "
command: survey
Title: '&6Survey'
Settings: { after_action: NONE, pause: false }
Body:
  hello: { type: message, text: [Hello, '{player}'], width: 300 }
  prize: { type: item, material: diamond, amount: 2, name: Prize, lore: [Shiny], glow: true, description: For you }
  hidden: { type: message, text: Secret, condition: op }
Inputs:
  nick: { type: input, text: Name, default: '{player}', max_length: 8 }
  story: { type: input, text: Story, lines: 3 }
  happy: { type: checkbox, text: Happy, default: true }
  color: { type: dropdown, text: Colour, options: [Red, Green], default: 1 }
  stars: { type: slider, text: Stars, min: 0, max: 1, step: 0.1, default: 0.3 }
Bottom:
  type: multi
  columns: 3
  buttons:
    send:
      text: [{ condition: '{balance} >= 10', allow: Rich send, deny: Send }]
      tooltip: [One, Two]
      width: [{ condition: op, allow: 200, deny: 100 }]
      actions:
        - condition: '{happy} == true'
          allow: ['tell: {nick}|{story}|{color}|{color_text}|{stars}', close]
          deny: ['tell: try again']
    admin: { text: Admin, show-condition: op, actions: 'tell: admin' }
  exit: { text: Leave, actions: 'tell: left' }";

fn answers(changes: Value) -> Value {
    let mut answers = json!({ "nick": "<b>{x}", "story": "a\nb", "happy": true, "color": "0", "stars": 0.699_999_988 });
    answers.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    answers
}

#[test]
fn a_forged_or_replayed_press_and_an_input_out_of_range_do_nothing() {
    let network = Network::start(Setup::default().file("menus/survey.yml", SURVEY));
    let (client, session) = network.player("Alex", NEWEST);
    client.command("survey");
    let send = client.takes_dialog()["actions"][0].clone();
    let id = send["action"]["id"].as_str().unwrap();
    for forged in [id.replace("/0", "/2"), id.replace(':', ":9"), "gatehouse:admin".into()] {
        client.press(&json!({ "action": { "id": forged } }), answers(json!({})));
    }
    let wrong = [
        json!({ "nick": "123456789" }),
        json!({ "nick": "a\nb" }),
        json!({ "color": "2" }),
        json!({ "stars": 1.1 }),
        json!({ "stars": 0.25 }),
        json!({ "happy": "yes" }),
    ];
    wrong.into_iter().for_each(|wrong| client.press(&send, answers(wrong)));
    client.press(&send, json!({}));
    (0..2).for_each(|_| client.press(&send, answers(json!({ "happy": false }))));
    assert_eq!(client.is_told(""), "try again");
    client.takes_dialog();
    client.press(&send, answers(json!({})));
    assert!(client.asks("balance", "").contains("Alex has"));
    assert_eq!(session.count(Serverbound::CustomClickAction), 0);
}

#[test]
fn a_client_that_waits_for_a_response_is_never_left_waiting() {
    let menu = "settings: { can_escape: false, after_action: WAIT_FOR_RESPONSE }\nconfirm: { actions: 'tell: yes' }\ndeny: { actions: close }\ntype: confirmation";
    let network = Network::start(with_menu(menu));
    let (client, _) = network.player("Alex", NEWEST);
    client.command("m");
    let dialog = client.takes_dialog();
    assert_eq!((&dialog["type"], &dialog["can_close_with_escape"]), (&json!("minecraft:confirmation"), &json!(0)));
    client.press(&dialog["yes"], json!({}));
    client.is_told("yes");
    client.press(&client.takes_dialog()["no"], json!({}));
    assert_eq!(client.count(Clientbound::CloseWindow), 1);
}

#[test]
fn escape_from_the_chest_presses_the_last_button_unless_there_is_no_escape() {
    let menu = "body: [Sure?]\ndeny: { actions: 'tell: denied' }";
    let network =
        Network::start(with_menu(menu).file("menus/stuck.yml", format!("command: stuck\ncan-escape: false\n{menu}")));
    let (client, _) = network.player("Alex", 765);
    client.command("stuck");
    for _ in 0..2 {
        client.sees_in(0, "Sure?");
        client.close_window();
    }
    client.sees_in(0, "Sure?");
    client.click(9);
    client.sees_nothing_open();
    client.command("m");
    client.sees_in(0, "Sure?");
    client.close_window();
    assert_eq!(client.is_told(""), "denied");
}
