//! The tooltip that text shows under the pointer.

use fastnbt::{Value as Tag, nbt};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Text, snbt};
use crate::protocol::Version;
use crate::protocol::game::short_name;
use crate::protocol::icon::Icon;
use crate::protocol::version::{V1_13, V1_16, V1_21_5};
use crate::protocol::world::namespaced;

#[derive(Clone, Debug, PartialEq)]
pub enum Hover {
    Text(Text),
    Item(Box<Icon>),
    Entity { kind: String, id: Uuid, name: Option<Text> },
}

impl Hover {
    /// A client disconnects over an item or an entity that it does not know, so it is shown the name as text.
    pub(super) fn to_json(&self, version: Version) -> Value {
        let event = |action: &str, mut contents: Value| match version {
            _ if !version.since(V1_16) => json!({ "action": action, "value": contents }),
            _ if !version.since(V1_21_5) => json!({ "action": action, "contents": contents }),
            _ if action == "show_text" => json!({ "action": action, "value": contents }),
            _ => {
                contents["action"] = action.into();
                contents
            }
        };
        let text = |text: &Text| event("show_text", text.component(version));
        let named = |name: &Option<Text>, kind: &str| text(&name.clone().unwrap_or_else(|| Text::plain(kind)));
        match self {
            Self::Text(words) => text(words),
            Self::Item(icon) => match icon.to_tooltip(version) {
                Some(item) => event("show_item", item),
                None => named(&icon.name, &icon.kind),
            },
            Self::Entity { kind, name, .. } if version.game().entity_named(short_name(kind)).is_none() => {
                named(name, kind)
            }
            Self::Entity { kind, id, name } => event("show_entity", entity(version, kind, *id, name.as_ref())),
        }
    }

    /// Reads the forms of 1.16 and later, and plain tooltips of any version.
    pub(super) fn from_json(event: &Value) -> Option<Self> {
        let contents = event.get("contents").unwrap_or(event);
        match event["action"].as_str()? {
            "show_text" => Some(Self::Text(Text::from_json(event.get("contents").or(event.get("value"))?))),
            "show_item" => Icon::from_json(contents).map(|icon| Self::Item(icon.into())),
            "show_entity" => {
                let [kind, id] = if contents.get("uuid").is_some() { ["id", "uuid"] } else { ["type", "id"] };
                Some(Self::Entity {
                    kind: contents[kind].as_str()?.to_owned(),
                    id: super::decode::uuid(&contents[id])?,
                    name: contents.get("name").map(Text::from_json),
                })
            }
            _ => None,
        }
    }
}

fn entity(version: Version, kind: &str, id: Uuid, name: Option<&Text>) -> Value {
    let (kind, id) = (namespaced(kind), id.to_string());
    if !version.since(V1_16) {
        let name = name.cloned().unwrap_or_default();
        let name = if version.since(V1_13) { name.component(version).to_string() } else { name.to_legacy() };
        let tag: Tag = nbt!({ "type": kind, "id": id, "name": name });
        return snbt::write(&tag).into();
    }
    let mut entity =
        if version.since(V1_21_5) { json!({ "id": kind, "uuid": id }) } else { json!({ "type": kind, "id": id }) };
    if let Some(name) = name {
        entity["name"] = name.component(version);
    }
    entity
}
