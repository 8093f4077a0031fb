use serde_json::{Value, json};

use super::*;

/// A dialog that uses every possible element.
pub const SURVEY: &str = "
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

pub fn fill_in_survey(client: &Client) {
    client.command("survey");
    client.press(&client.takes_dialog()["actions"][0], answers(json!({})));
    assert_eq!(client.is_told("|"), "<b>{x}|a\nb|0|Red|0.7");
    client.receives("clear_dialog");
}

#[test]
fn a_dialog_has_its_parts_and_its_inputs_reach_the_actions_as_text() {
    on_versions(&versions().filter(|version| *version >= 771).collect::<Vec<_>>(), |version| {
        let network = Network::start(Setup::default().file("menus/survey.yml", SURVEY));
        let (client, session) = network.player("Alex", version);
        fill_in_survey(&client);

        client.command("survey");
        let dialog = client.takes_dialog();
        let send = &dialog["actions"][0];
        let count = |key: &str| dialog[key].as_array().unwrap().len();
        assert_eq!(
            (words(&dialog["title"]), &dialog["columns"], &dialog["after_action"]),
            ("Survey".into(), &json!(3), &json!("none"))
        );
        assert_eq!(
            (["body", "inputs", "actions"].map(count), words(&send["label"]), &send["width"]),
            ([2, 5, 1], "Send".into(), &json!(100))
        );
        assert_eq!(
            (words(&dialog["body"][0]["contents"]), &dialog["inputs"][0]["initial"]),
            ("Hello\nAlex".into(), &json!("Alex"))
        );

        // The dialog stays open and keeps the answers.
        client.press(send, answers(json!({ "happy": false })));
        client.is_told("try again");
        let again = client.takes_dialog();
        assert_eq!(again["inputs"][0]["initial"], "<b>{x}");
        client.press(&again["exit_action"], answers(json!({})));
        client.is_told("left");
        client.receives("clear_dialog");
        assert!(session.all("custom_click_action").is_empty());
    });
}

#[test]
fn an_older_client_gets_a_chest_and_types_in_chat() {
    for setup in [Setup::default, Setup::online] {
        on_versions(&[47, 758, 760, 770], |version| {
            let network = Network::start(with_examples(setup()));
            let (client, session) = network.player("Alex", version);
            client.command("report");
            assert_eq!(client.sees_in(0, "Say who it was").title, "Report a player");
            for (typed, shown) in [("a name that is far too long", "Player"), ("<b>Steve", "<b>Steve")] {
                client.click(1);
                match client.is_told("your answer").contains("/gatehouse answer") {
                    true => client.command(&format!("gatehouse answer {typed}")),
                    false => client.say(typed),
                }
                client.sees_in(1, shown);
            }
            for (slot, gesture, shown) in
                [(2, RIGHT, "Griefing"), (3, SHIFT_LEFT, "10"), (3, RIGHT, "9"), (4, [0, 0], "On")]
            {
                client.click_as(slot, gesture);
                client.sees_window(shown, |window| {
                    window.shows(slot as usize, &format!("{shown}\\\""))
                        || window.shows(slot as usize, &format!("{shown}\""))
                        || window.shows(slot as usize, &format!("§f{shown}"))
                });
            }
            client.click(9);
            client.is_told("You have reported <b>Steve for Griefing.");
            client.sees_nothing_open();
            assert!(network.proxy.ctl("variable Alex list").contains("<b>Steve: grief × 9, urgent: true"));
            client.say("hello");
            session.expect_received(&["hello"]);
        });
    }
}
