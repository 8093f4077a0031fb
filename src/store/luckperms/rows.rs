//! A row of `user_permissions` or `group_permissions`.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::model::Scope;

pub const COLUMNS: &str = r#"permission, "value", "server", world, expiry, contexts"#;
const GLOBAL: &str = "global";

/// The holder, the id and then [`COLUMNS`].
pub type Columns = (String, i64, String, bool, String, String, i64, String);

/// A permission, a membership or a meta value, as LuckPerms writes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeRow {
    pub key: String,
    pub value: bool,
    pub scope: Scope,
    pub expires: Option<Timestamp>,
}

/// The values of one key in the `contexts` column.
#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum Values<T> {
    One(T),
    Several(Vec<T>),
}

impl NodeRow {
    /// Returns the holder, the row's id and the row.
    pub(super) fn read((holder, id, key, value, server, world, expiry, json): Columns) -> (String, i64, Self) {
        let parsed = if json.is_empty() { Ok(None) } else { serde_json::from_str(&json) };
        // No player has a context of this name, so a damaged row applies nowhere and can still be seen.
        let others: Option<BTreeMap<String, Values<String>>> =
            parsed.unwrap_or_else(|_| Some([("unreadable".into(), Values::One(json))].into()));
        let others = others.iter().flatten().flat_map(|(key, values)| {
            let values = match values {
                Values::One(value) => std::slice::from_ref(value),
                Values::Several(values) => values.as_slice(),
            };
            values.iter().map(move |value| (key.as_str(), value.as_str()))
        });
        let scope = Scope::of_contexts([("server", &*server), ("world", &*world)].into_iter().chain(others));
        let out_of_range = if expiry < 0 { Timestamp::MIN } else { Timestamp::MAX };
        let expires = (expiry != 0).then(|| Timestamp::from_second(expiry).unwrap_or(out_of_range));
        (holder, id, Self { key, value, scope, expires })
    }

    pub(super) fn server(&self) -> &str {
        self.scope.server.as_deref().unwrap_or(GLOBAL)
    }

    pub(super) fn world(&self) -> &str {
        self.scope.world.as_deref().unwrap_or(GLOBAL)
    }

    pub(super) fn expiry(&self) -> i64 {
        self.expires.map_or(0, Timestamp::as_second)
    }

    pub(super) fn contexts(&self) -> String {
        let by_key = self.scope.others.chunk_by(|a, b| a.0 == b.0).map(|pairs| match pairs {
            [(key, value)] => (key, Values::One(value)),
            _ => (&pairs[0].0, Values::Several(pairs.iter().map(|(_, value)| value).collect())),
        });
        serde_json::json!(by_key.collect::<BTreeMap<_, _>>()).to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(server: &str, contexts: &str) -> NodeRow {
        NodeRow::read((String::new(), 1, "a".into(), true, server.into(), GLOBAL.into(), 0, contexts.into())).2
    }

    #[test]
    fn contexts_are_written_as_luckperms_writes_them() {
        let contexts = r#"{"gamemode":["creative","survival"],"server":"b"}"#;
        let row = read("a", contexts);
        assert_eq!((row.server(), row.world(), row.contexts().as_str()), ("a", GLOBAL, contexts));
        assert_eq!(read(GLOBAL, "{}").contexts(), "{}");
    }

    #[test]
    fn only_a_row_without_contexts_is_global() {
        assert!(["{}", "", "null"].iter().all(|contexts| read("", contexts).scope.is_global()));
        assert!(!read(GLOBAL, r#"{"world":"cut of"#).scope.is_global());
    }
}
