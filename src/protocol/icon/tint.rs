//! An icon's colour and potion effects, in the form of each version.

use fastnbt::{Value as Tag, nbt};
use serde_json::{Value, json};

use super::Icon;
use crate::protocol::Version;
use crate::protocol::version::{V1_20_2, V1_21_2, V1_21_5};
use crate::protocol::wire::Writer;
use crate::protocol::world::namespaced;

const POTIONS: [&str; 4] = ["potion", "splash_potion", "lingering_potion", "tipped_arrow"];

#[derive(Clone, Debug, PartialEq)]
pub struct PotionEffect {
    pub name: String,
    pub ticks: i32,
    /// The level, less one.
    pub amplifier: u8,
}

impl Icon {
    fn is_potion(&self) -> bool {
        POTIONS.contains(&self.kind.as_str())
    }

    fn has_potion_contents(&self) -> bool {
        self.is_potion() && (self.color.is_some() || !self.effects.is_empty())
    }

    fn rgb(&self) -> Option<i32> {
        self.color.map(|color| color.0.cast_signed())
    }

    pub(super) fn dye(&self) -> Option<i32> {
        self.rgb().filter(|_| !self.is_potion())
    }

    /// The effects that exist in a version, each with its id.
    fn effects_in(&self, version: Version) -> impl Iterator<Item = (usize, &PotionEffect)> {
        let known = &version.game().effects;
        self.effects.iter().filter_map(|effect| Some((known.iter().position(|name| *name == effect.name)?, effect)))
    }

    /// The entries of a potion's item tag, before 1.20.5.
    pub(super) fn potion_tags(&self, version: Version) -> Vec<(&'static str, Option<Tag>)> {
        if !self.has_potion_contents() {
            return Vec::new();
        }
        let is_named = version.since(V1_20_2);
        let effects = self.effects_in(version).map(|(id, effect)| {
            let (name, amplifier, ticks) = (namespaced(&effect.name), effect.amplifier.cast_signed(), effect.ticks);
            let id = id as i8;
            match is_named {
                true => nbt!({ "id": name, "amplifier": amplifier, "duration": ticks }),
                false => nbt!({ "Id": id, "Amplifier": amplifier, "Duration": ticks }),
            }
        });
        let effects: Vec<_> = effects.collect();
        let key = if is_named { "custom_potion_effects" } else { "CustomPotionEffects" };
        vec![
            ("CustomPotionColor", self.rgb().map(Tag::Int)),
            (key, (!effects.is_empty()).then_some(Tag::List(effects))),
        ]
    }

    /// The component that holds the colour and the effects, from 1.20.5.
    pub(super) fn tint_component(&self, version: Version) -> Option<(&'static str, Writer)> {
        if let Some(dye) = self.dye() {
            let body = Writer::new().i32(dye).when(!version.since(V1_21_5), |body| body.bool(!self.hides_details));
            return Some(("dyed_color", body));
        }
        let (has_base_potion, is_ambient, is_visible, has_hidden_effect, has_name) = (false, false, true, false, false);
        let effects: Vec<_> = self.effects_in(version).collect();
        let body = (Writer::new().bool(has_base_potion).optional(self.rgb(), Writer::i32))
            .list(&effects, |body, (id, effect)| {
                let body = body.size(*id).varint(effect.amplifier.into()).varint(effect.ticks);
                body.bool(is_ambient).bool(is_visible).bool(is_visible).bool(has_hidden_effect)
            })
            .when(version.since(V1_21_2), |body| body.bool(has_name));
        self.has_potion_contents().then_some(("potion_contents", body))
    }

    pub(super) fn potion_json(&self, version: Version) -> Option<Value> {
        let effects = self.effects_in(version).map(|(_, effect)| {
            json!({ "id": namespaced(&effect.name), "amplifier": effect.amplifier, "duration": effect.ticks })
        });
        let mut contents = json!({ "custom_effects": effects.collect::<Vec<_>>() });
        if let Some(rgb) = self.rgb() {
            contents["custom_color"] = rgb.into();
        }
        self.has_potion_contents().then_some(contents)
    }
}
