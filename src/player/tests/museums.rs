//! What a museum allows.

use crate::testing::*;

const BLOCKS: [&str; 12] = [
    "stone",
    "oak_door",
    "oak_trapdoor",
    "stone_button",
    "chest",
    "barrel",
    "repeater",
    "lever",
    "red_bed",
    "tnt",
    "obsidian",
    "rail",
];
const ENTITIES: [&str; 7] = ["villager", "item_frame", "armor_stand", "minecart", "sheep", "zombie", "painting"];

/// Returns a block's position. The blocks are placed well apart from one another.
fn place_of(block: &str) -> [i32; 3] {
    [1, 4 * BLOCKS.iter().position(|each| *each == block).unwrap() as i32, 1]
}

fn id_of(entity: &str) -> i32 {
    ENTITIES.iter().position(|each| *each == entity).unwrap() as i32 + 1
}

fn place_fixtures(session: &BackendSession) {
    session.show_chunk(&BLOCKS.map(|block| (place_of(block), block)));
    for entity in ENTITIES {
        session.show_entity(id_of(entity), entity, [1.0; 3]);
    }
}

/// Whether an action such as `click chest`, `use bread`, `touch sheep lead` or `hit zombie` reaches the backend. The
/// held item is the word after `use`, or otherwise the optional third word.
fn can(client: &Client, session: &BackendSession, deed: &str) -> bool {
    let words: Vec<_> = deed.split(' ').collect();
    let held = words.get(if words[0] == "use" { 1 } else { 2 });
    session.hold(held.unwrap_or(&"air"));
    let action = match words[0] {
        "click" => Action::UseBlock { block: place_of(words[1]), face: 1 },
        "use" => Action::UseItem,
        "touch" => Action::Interact(id_of(words[1])),
        "hit" => Action::Attack(id_of(words[1])),
        _ => Action::DropItem,
    };
    client.gets_through(session, action)
}

fn visit(museum: &str, version: i32) -> (Network, Client, BackendSession) {
    let network = Network::start(Setup::default().world("lobby", &format!("museum: {museum}")));
    let (client, session) = network.player("Alex", version);
    place_fixtures(&session);
    (network, client, session)
}

#[test]
fn each_toggle_lifts_its_own_protection() {
    let cases = [
        ("item-drop", "drop"),
        ("bucket-use", "use lava_bucket"),
        ("fire-use", "click stone flint_and_steel"),
        ("portal-creation", "click obsidian flint_and_steel"),
        ("tnt-ignite", "click tnt fire_charge"),
        ("bone-meal-use", "click stone bone_meal"),
        ("item-frame-rotation", "touch item_frame"),
        ("armor-stand-manipulation", "touch armor_stand"),
        ("player-bed-use", "click red_bed"),
        ("entity-damage", "hit zombie"),
        ("friendly-damage", "hit sheep"),
        ("hanging-break", "hit painting"),
        ("vehicle-place-break", "click rail minecart"),
        ("vehicle-enter", "touch minecart"),
        ("projectile-use", "use ender_pearl"),
        ("lead-use", "touch sheep lead"),
        ("name-tag-use", "touch sheep name_tag"),
    ];
    let (network, client, session) = visit("true", NEWEST);
    let mut file = "museum:\n".to_owned();
    for (index, (toggle, deed)) in cases.iter().enumerate() {
        assert!(cases[index..].iter().all(|(_, later)| !can(&client, &session, later)), "before {toggle}");
        file += &format!("  block-{toggle}: false\n");
        network.write("worlds/lobby.yml", &file);
        network.ctl("museum reload");
        assert!(can(&client, &session, deed), "{toggle}");
    }
    assert!(!can(&client, &session, "click repeater bone_meal") && !can(&client, &session, "click stone cobblestone"));
}

#[test]
fn lists_lock_and_unlock_single_kinds() {
    let lists = "{ readonly-blocks: [OAK_DOOR, 'minecraft:Chest', barrel, '*_button'], view-only-containers: [barrel], usable-blocks: lever,
  readonly-entities: [VILLAGER], usable-entities: [sheep], block-entity-damage: false, blocked-entity-types: [zombie] }";
    let (_network, client, session) = visit(lists, NEWEST);
    let denied =
        ["click oak_door", "click chest", "click stone_button", "click lever stone", "touch villager", "hit zombie"];
    let allowed = ["click oak_trapdoor", "click barrel", "click lever", "touch sheep"];
    assert_eq!(
        (denied.map(|deed| can(&client, &session, deed)), allowed.map(|deed| can(&client, &session, deed))),
        ([false; 6], [true; 4])
    );
}

#[test]
fn a_firework_boosts_only_a_gliding_player_and_only_if_that_is_allowed() {
    for is_allowed in [true, false] {
        let (_network, client, session) = visit(&format!("{{ allow-elytra-firework-boost: {is_allowed} }}"), NEWEST);
        assert!(!can(&client, &session, "use firework_rocket"));
        session.start_gliding();
        assert_eq!(can(&client, &session, "use firework_rocket"), is_allowed);
    }
}

#[test]
fn a_region_is_locked_to_its_edges_and_from_outside_them() {
    let network = Network::start(
        Setup::default().world("lobby", "regions: { vault: { from: [0, 0, 0], to: [3, 40, 3], museum: true } }"),
    );
    let (client, session) = network.player("Alex", NEWEST);
    place_fixtures(&session);
    client.move_to([6.0, 1.0, 1.0]);
    let dig = |x| Action::Dig([x, 0, 0]);
    let place = |face| Action::UseBlock { block: [4, 0, 0], face };
    assert_eq!(
        [dig(3), dig(4), place(4), place(5)].map(|action| client.gets_through(&session, action)),
        [false, true, false, true]
    );
    session.show_entity(50, "cow", [30.0; 3]);
    assert!(
        client.gets_through(&session, Action::Attack(50))
            && !can(&client, &session, "hit sheep")
            && can(&client, &session, "drop")
    );

    assert!(can(&client, &session, "click chest"));
    client.move_to([90.0, 1.0, 1.0]);
    assert!(!can(&client, &session, "use lava_bucket"), "a claim to have left is not believed at once");
    let click = Action::Click { window: 1, state: 0, slot: 0, gesture: [0, 0] };
    assert!(!client.gets_through(&session, click));
    client.send(Action::CloseWindow(0));
    assert!(client.gets_through(&session, click));
    network.eventually("the player is believed", || can(&client, &session, "use lava_bucket"));
}

#[test]
fn nothing_slips_into_a_locked_dimension_before_the_server_has_announced_the_move() {
    let network = Network::start(Setup::default().world("ruins", "server: lobby\ndimension: the_end\nmuseum: true"));
    let (client, session) = network.player("Alex", NEWEST);
    session.show_chunk(&[([5, 1, 5], "end_portal")]);
    for action in
        [Action::Command("warp end"), Action::Respawn, Action::Move { to: [4.8, 1.0, 5.5], is_on_ground: false }]
    {
        network.eventually("digging works", || client.gets_through(&session, Action::Dig([0; 3])));
        let digs = session.count(Serverbound::BlockDig);
        client.send(action);
        client.send(Action::Dig([0; 3]));
        assert_eq!(session.count(Serverbound::BlockDig), digs, "{action:?}");
    }
}
