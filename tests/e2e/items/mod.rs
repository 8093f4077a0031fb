//! Items with components, which the proxy must skip exactly to know what a museum's visitor holds.

mod layouts;
mod minestom;

use std::sync::Arc;

use serde_json::{Value, json};

use crate::harness::*;

/// The first slot of the storage. A whole window lists it before the hotbar.
const POCKET: usize = 9;

struct Visitor {
    _network: Network,
    client: Client,
    session: Arc<BackendSession>,
}

impl Visitor {
    fn new(version: i32) -> Self {
        let network = Network::start(Setup::default().world("lobby", "museum: true"));
        let mut joining = network.proxy.joining("Alex", version);
        joining.skips = &["set_slot", "window_items"];
        let client = joining.join().unwrap();
        let session = client.arrives_on(&network.lobby);
        client.sync();
        Self { _network: network, client, session }
    }

    /// Builds an item with one component, whose value is given in hex.
    fn item_with(&self, name: &str, component: &str, value: &str) -> Value {
        let mut item = self.session.item(name, 1);
        item["addedComponentCount"] = json!(1);
        item["components"] = json!([{ "type": component, "data": Schema::verbatim(value) }]);
        item
    }

    /// Whether the visitor may use what is in their hand, once the server has sent the whole inventory.
    fn can_use_hand(&self) -> bool {
        self.client.sync();
        self.session.send_window();
        self.client.gets_through(&self.session, "use_item", json!({}))
    }

    /// The proxy knows that the bread is in the hand only if it reads exactly the bytes of the item before it.
    fn can_eat_while_carrying(&self, item: Value) -> bool {
        self.session.put(POCKET, item);
        self.session.hold("bread");
        self.can_use_hand()
    }
}

#[test]
fn a_potion_does_not_let_a_visitor_pour_lava() {
    on_versions(&[766, 767], |version| {
        let visitor = Visitor::new(version);
        visitor.session.put(POCKET, visitor.item_with("potion", "potion_contents", "01050000"));
        visitor.session.hold("lava_bucket");
        visitor.session.put(HAND + 1, visitor.session.item("bread", 1));
        assert!(!visitor.can_use_hand(), "the lava is poured");
        visitor.client.send("held_item_slot", json!({ "slotId": 1 }));
        assert!(visitor.can_use_hand(), "the bread is refused");
    });
}

#[test]
fn a_bee_nest_does_not_stop_a_visitor_from_eating() {
    let visitor = Visitor::new(774);
    let one_bee = "010b0a0005d804";
    assert!(visitor.can_eat_while_carrying(visitor.item_with("bee_nest", "bees", one_bee)));
}

#[test]
fn a_lectern_s_button_is_read_as_the_server_reads_it() {
    on_versions(&[477, 765, 766, 774, NEWEST], |version| {
        let Visitor { client, session, _network } = Visitor::new(version);
        session.open_window(2, if version <= 764 { 16 } else { 17 }, vec![json!(null)]);
        let presses =
            |button| client.gets_through(&session, "enchant_item", json!({ "windowId": 2, "enchantment": button }));
        // Button 128 turns to page 29. ViaVersion cuts 259 down to a byte, and button 3 takes the book.
        assert_eq!([128, 199, 3, 259].map(presses), [true, true, false, false]);
    });
}
