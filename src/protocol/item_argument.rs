//! Items in the syntax of command arguments.

use serde_json::json;

use super::Version;
use super::version::{V1_20_3, V1_20_5, V1_21_4, V1_21_5};
use super::world::namespaced;

/// An item as the `give` and `clear` commands take it.
#[derive(Clone, Debug, Default)]
pub struct ItemArgument {
    pub kind: String,
    pub model_data: Option<i32>,
    /// Plain text, as an anvil writes it.
    pub name: Option<String>,
    pub lore: Vec<String>,
    pub enchantments: Vec<(String, u32)>,
    /// Each component's name and SNBT.
    pub components: Vec<(String, String)>,
}

pub fn snbt_string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " "))
}

/// Joins the parts with commas between `open` and `close`. Returns `None` if there are no parts.
fn enclosed(open: &str, parts: impl IntoIterator<Item = String>, close: &str) -> Option<String> {
    let parts: Vec<_> = parts.into_iter().collect();
    (!parts.is_empty()).then(|| format!("{open}{}{close}", parts.join(",")))
}

impl ItemArgument {
    /// Formats the argument. Returns `None` if the item has components and this version does not support them.
    pub fn spelled(&self, version: Version) -> Option<String> {
        let text = |text: &String| match (version.since(V1_21_5), version.since(V1_20_3)) {
            (true, _) => snbt_string(text),
            (_, true) => snbt_string(&json!(text).to_string()),
            _ => snbt_string(&json!({ "text": text }).to_string()),
        };
        let enchantments = self.enchantments.iter().map(|(name, level)| (snbt_string(&namespaced(name)), level));
        let details = if version.since(V1_20_5) {
            let (open, close) =
                if version.since(V1_21_5) { ("enchantments={", "}") } else { ("enchantments={levels:{", "}}") };
            let described = [
                self.model_data.map(|number| match version.since(V1_21_4) {
                    true => format!("custom_model_data={{floats:[{number}f]}}"),
                    false => format!("custom_model_data={number}"),
                }),
                enclosed("custom_name=", self.name.iter().map(text), ""),
                enclosed("lore=[", self.lore.iter().map(text), "]"),
                enclosed(open, enchantments.map(|(name, level)| format!("{name}:{level}")), close),
            ];
            enclosed(
                "[",
                self.components
                    .iter()
                    .map(|(name, value)| format!("{name}={value}"))
                    .chain(described.into_iter().flatten()),
                "]",
            )
        } else if self.components.is_empty() {
            let display = [
                enclosed("Name:", self.name.iter().map(text), ""),
                enclosed("Lore:[", self.lore.iter().map(text), "]"),
            ];
            let tags = [
                self.model_data.map(|number| format!("CustomModelData:{number}")),
                enclosed("display:{", display.into_iter().flatten(), "}"),
                enclosed(
                    "Enchantments:[",
                    enchantments.map(|(name, level)| format!("{{id:{name},lvl:{level}s}}")),
                    "]",
                ),
            ];
            enclosed("{", tags.into_iter().flatten(), "}")
        } else {
            return None;
        };
        Some(namespaced(&self.kind) + &details.unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn model_data_is_spelled_as_each_version_wants_it() {
        let item = ItemArgument { kind: "stick".into(), model_data: Some(7), ..ItemArgument::default() };
        let spelled = [765, 768, 769].map(|protocol| item.spelled(Version::from_protocol(protocol).unwrap()).unwrap());
        assert_eq!(
            spelled.map(|text| text.replace("minecraft:stick", "")),
            ["{CustomModelData:7}", "[custom_model_data=7]", "[custom_model_data={floats:[7f]}]"]
        );
    }

    #[test]
    fn names_and_enchantments_are_spelled_as_each_version_wants_them() {
        let item = ItemArgument {
            kind: "a:b".into(),
            name: Some("It's".into()),
            enchantments: vec![("power".into(), 2)],
            ..ItemArgument::default()
        };
        assert_eq!(
            [765, 769, 770].map(|protocol| item.spelled(Version::from_protocol(protocol).unwrap()).unwrap()),
            [
                r#"a:b{display:{Name:"\"It's\""},Enchantments:[{id:"minecraft:power",lvl:2s}]}"#,
                r#"a:b[custom_name="\"It's\"",enchantments={levels:{"minecraft:power":2}}]"#,
                r#"a:b[custom_name="It's",enchantments={"minecraft:power":2}]"#,
            ]
        );
    }
}
