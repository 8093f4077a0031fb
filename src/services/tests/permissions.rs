//! Changing permissions while players are online.

use crate::testing::*;

const FLY: &str = "commands: { default: { /fly: { permission: kit.fly } } }";

#[test]
fn a_temporary_node_and_a_temporary_membership_end_by_themselves() {
    let network = Network::start(Setup::new(FLY));
    let (client, _) = network.player("Alex", NEWEST);
    network.ctl("yapp g:pilots | + kit.***");
    for grant in ["permission settemp kit.fly true 2s", "parent addtemp pilots 2s"] {
        network.ctl(&format!("perm user Alex {grant}"));
        client.sees_command("fly", true);
        client.sees_command("fly", false);
    }
    let log = network.ctl("perm log");
    assert!(
        log.lines().next().unwrap().contains("the console Alex: set parent pilots until")
            && log.contains("created group pilots"),
        "{log}"
    );
}

#[test]
fn the_guided_menu_leads_to_the_same_changes() {
    let network = Network::start(Setup::new(FLY));
    network.ctl("perm user Alex permission set yapp.admin");
    let (client, _) = network.player("Alex", NEWEST);
    let dialogue = [
        ("", "1. player"),
        ("9", "not one of the choices"),
        ("group", "Select a group. Type /yapp"),
        ("default", "Selected: group default"),
        ("n", "Deny a permission. Type"),
        ("<", "1. add"),
        ("1", "Grant a permission. Type"),
        ("kit.fly", "Set kit.fly true for group default"),
        ("!", "1. player"),
        ("q", "Closed the menu"),
    ];
    for (answer, reply) in dialogue {
        client.command(&format!("yapp {answer}"));
        client.is_told(reply);
    }
    client.sees_command("fly", true);
}

#[test]
fn nobody_promotes_beyond_what_they_are_allowed() {
    let network = Network::start(Setup::new(
        "permissions: { ladders: { main: 'default, vips, mods, admins', art: [sketcher, painter] } }",
    ));
    network.ctl("yapp g:vips | g:admins | g:sketcher | g:painter | g:mods | + yapp.promote | + yapp.promote.main | + yapp.demote");
    network.ctl("yapp o:Alex | =g mods | o:Kim | =g sketcher");
    let (client, _) = network.player("Alex", NEWEST);
    for (line, answer) in [
        ("promote Steve", "Moved Steve from default to vips"),
        ("promote Steve", "You do not have permission to move Steve"),
        ("promote Alex", "You do not have permission to move Alex"),
        ("promote Kim", "You do not have permission to move Kim to that rank on the ladder art"),
        ("demote Steve", "You do not have permission to move Steve"),
    ] {
        client.asks(line, answer);
    }
    assert!(network.ctl("promote Steve survival").contains("from vips to mods"));
    assert!(network.ctl("demote Steve").contains("from vips to default"));
    assert!(network.try_ctl("demote Steve").unwrap_err().contains("at the end of the ladder main"));
    assert_eq!(network.ctl("perm user Steve info"), "Steve\n- parent mods world=survival\n- parent default\n");
}
