//! Every kind of condition denies a command while it is false, and allows the command once it is true.

use serde_json::json;

use crate::harness::*;

struct Scene {
    _network: Network,
    client: Client,
    session: std::sync::Arc<BackendSession>,
}

/// Builds rules for `/c0`, `/c1` and so on. Each command says "met" if its condition holds.
fn rules(conditions: &[&str]) -> String {
    let rule =
        |(index, condition)| format!("    /c{index}:\n      condition: {condition}\n      actions: 'tell: met'\n");
    format!("commands:\n  default:\n{}", conditions.iter().enumerate().map(rule).collect::<String>())
}

impl Scene {
    fn new(version: i32, conditions: &[&str]) -> Self {
        let setup =
            Setup::new(&rules(conditions)).world("lobby", "regions: { plaza: { from: [4, 60, 4], to: [8, 70, 8] } }");
        let network = Network::start(setup.world("below", "server: lobby\ndimension: nether"));
        let (client, session) = network.player("Alex", version);
        session.show_chunk(&[([0, 63, 0], "stone"), ([5, 63, 5], "gold_block"), ([5, 65, 7], "oak_log")]);
        client.move_to([0.5, 64.0, 0.5], [0.0, 0.0]);
        Self { _network: network, client, session }
    }

    fn holds(&self, command: &str) -> bool {
        self.client.sync();
        self.client.command(command);
        self.client.is_told("").starts_with("met")
    }
}

/// Conditions, and the action that changes them from false to true.
type Step = (&'static [&'static str], fn(&Scene));

/// Conditions that older versions lack, each as its first protocol and the start of its text.
const LATER: [(i32, &str); 3] = [(107, "gliding"), (107, "holding('shield'"), (335, "advancement")];

fn walk_through(version: i32, steps: &[Step]) {
    let all: Vec<_> = steps.iter().flat_map(|(conditions, _)| conditions.iter().copied()).collect();
    let scene = Scene::new(version, &all);
    let mut numbers = 0..;
    for (conditions, step) in steps {
        let numbered: Vec<_> = conditions.iter().zip(&mut numbers).collect();
        if LATER.iter().any(|(since, word)| version < *since && conditions[0].starts_with(word)) {
            continue;
        }
        for expected in [false, true] {
            for (condition, number) in &numbered {
                assert_eq!(scene.holds(&format!("c{number}")), expected, "{condition}");
            }
            if !expected {
                step(&scene);
            }
        }
    }
}

#[test]
fn what_the_server_says_of_a_player() {
    let steps: &[Step] = &[
        (&["op", "{ type: '!op', negate: true }"], |s| {
            drop(s.session.send("entity_status", json!({ "entityId": s.session.entity, "entityStatus": 28 })))
        }),
        (&["gamemode('creative', 'spectator')", "gamemode == 'creative'"], |s| s.session.set_game_mode(1)),
        (&["health > 7 and food == 9"], |s| drop(s.session.send("update_health", json!({ "health": 7.5, "food": 9 })))),
        (&["level >= 30", "xp(1451)", "xp == 1451", "{ type: has exp, amount: 30, level: true }"], |s| {
            s.session.send("experience", json!({ "level": 30, "experienceBar": 0.5 }));
        }),
        (&["effect('SPEED', 2)"], |s| {
            s.session.send("entity_effect", json!({ "entityId": s.session.entity, "effectId": s.session.look_up("effects", "Speed")["id"], "amplifier": 1 }));
        }),
        (&["not effect('speed')"], |s| {
            drop(s.session.send(
                "remove_entity_effect",
                json!({ "entityId": s.session.entity, "effectId": s.session.look_up("effects", "Speed")["id"] }),
            ))
        }),
        (&["night", "not day", "time > 13000", "{ time: 14000 }"], |s| {
            s.session
                .send("update_time", json!({ "time": 38_000, "clockUpdates": [{ "totalTicks": 38_000, "rate": 1 }] }));
        }),
        (&["day"], |s| drop(s.session.send("update_time", json!({ "age": 11_000, "time": 49_000 })))),
        (&["sneaking", "{ sneaking: true }"], |s| s.client.sneak()),
        (&["sprinting"], |s| s.client.send("entity_action", json!({ "actionId": "start_sprinting" }))),
        (&["gliding"], |s| s.session.set_flags(s.session.entity, 0, 0x80)),
        (&["advancement('story/root')"], |s| {
            let display = json!({ "title": s.session.text("a"), "description": s.session.text("b"), "icon": s.session.item("stone", 1), "flags": {} });
            let key = "minecraft:story/root";
            let progress = json!([{ "criterionIdentifier": "x", "criterionProgress": 1 }]);
            let mapping = json!([{ "key": key, "value": { "displayData": display, "requirements": [["x", "y"]] } }]);
            s.session.send(
                "advancements",
                json!({ "advancementMapping": mapping, "progressMapping": [{ "key": key, "value": progress }] }),
            );
        }),
        (&["world('below')", "dimension('nether')"], |s| s.session.change_dimension("minecraft:the_nether")),
    ];
    on_every_version(|version| walk_through(version, steps));
}

#[test]
fn items_held_worn_and_carried() {
    let steps: &[Step] = &[
        (&["holding('STICK', 'bone')", "item == 'stick'"], |s| s.session.hold("stick")),
        (&["wearing('iron_helmet')", "{ type: equipped, item: iron_helmet, slot: head }"], |s| {
            s.session.put(5, s.session.item("iron_helmet", 1))
        }),
        (&["holding('shield', slot='off-hand')"], |s| s.session.put(OFFHAND, s.session.item("shield", 1))),
        (&["has_item('diamond')"], |s| s.session.put(9, s.session.item("diamond", 4))),
        (&["has_item('diamond', 5)", "count('diamond') == 5"], |s| s.session.put(44, s.session.item("diamond", 1))),
        (&["holding('diamond')"], |s| s.client.send("held_item_slot", json!({ "slotId": 8 }))),
        (&["holding('diamond_sword', strict=true)"], |s| s.session.put(44, s.session.item("diamond_sword", 1))),
        (
            &[
                "holding(name='&6Edge') and not holding(name='&cEdge')",
                "{ type: has item, material: diamond_sword, lore: [Old, Rare] }",
                "{ holding: { lore: rar, lore-contains: true, lore-ignorecase: true } }",
                "holding(enchantment='DAMAGE_ALL', level=3) and not holding(enchantment='sharpness', level=4)",
                "{ holding: { custom-data: { quest: { stage: 2 } } } }",
                "not holding('diamond_sword', strict=true)",
            ],
            |s| s.session.put(44, s.session.custom_sword()),
        ),
    ];
    on_every_version(|version| walk_through(version, steps));
}

#[test]
fn places_blocks_and_entities() {
    let steps: &[Step] = &[
        (
            &[
                "region('plaza')",
                "cuboid([4, 64, 4], [5, 64, 5])",
                "near([6, 64, 6], 2)",
                "{ type: is near, location: 'lobby,6,64,6', distance: 2 }",
                "location('5,64,5')",
                "x == 5 and facing == 'north'",
                "standing_on('gold_block')",
            ],
            |s| s.client.move_to([5.5, 64.0, 5.5], [180.0, 0.0]),
        ),
        (&["looking_at_block('oak_log')", "{ looking-at-block: { state: { axis: y }, location: [5, 65, 7] } }"], |s| {
            s.client.move_to([5.5, 64.0, 5.5], [0.0, 0.0]);
        }),
        (&["standing_on('tnt')"], |s| s.session.set_block([5, 63, 5], "tnt")),
        (&["standing_on('stone')"], |s| {
            let old = json!({ "horizontalPos": 0x55, "y": 63, "blockId": s.session.state("stone") });
            let change = if s.session.version < 751 { old } else { json!(1 << 12 | 5 << 8 | 5 << 4 | 15) };
            s.session.send("multi_block_change", json!({ "chunkCoordinates": { "y": 3 }, "records": [change] }));
        }),
        (&["near_entity('monsters', distance=5)"], |s| s.session.show_entity(7, "zombie", [7.5, 64.0, 6.5])),
        (&["looking_at_entity('zombie')"], |s| {
            drop(s.session.send("rel_entity_move", json!({ "entityId": 7, "dX": -8192 })))
        }),
        (&["not near_entity('zombie')"], |s| drop(s.session.send("entity_destroy", json!({ "entityIds": [7] })))),
        (&["near_entity('animals and tamed')"], |s| {
            let flags = match s.session.version {
                107..210 => 12,
                210..477 => 13,
                477..573 => 15,
                47 | 573..755 => 16,
                755..775 => 17,
                _ => 18,
            };
            s.session.show_entity(8, "wolf", [5.0, 64.0, 5.0]);
            s.session.set_flags(8, flags, 0x04);
        }),
    ];
    on_every_version(|version| walk_through(version, steps));
}

#[test]
fn what_cannot_be_read_is_unknown_and_denies_either_way() {
    let scene = Scene::new(
        769,
        &["holding('stick')", "not holding('stick')", "standing_on('stone')", "not standing_on('stone')"],
    );
    let answers = || ["c0", "c1", "c2", "c3"].map(|command| scene.holds(command));
    assert_eq!(answers(), [false, true, true, false]);
    scene.session.put(HAND, json!({ "itemCount": 1, "itemId": 99_999 }));
    scene.session.send("map_chunk", json!({ "heightmaps": {}, "chunkData": "ff".repeat(64) }));
    assert_eq!(answers(), [false; 4]);
    scene.session.hold("stick");
    assert_eq!(answers(), [true, false, false, false]);
}
