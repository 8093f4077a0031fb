//! Items that the proxy shows, which exist only in the client.

mod data;
mod tint;

use std::collections::HashMap;

use fastnbt::{IntArray, Value as Tag, nbt};
use uuid::Uuid;

pub use self::tint::PotionEffect;
use super::Version;
use super::frame::MAX_FRAME;
use super::profile::Profile;
use super::text::nbt::uuid_as_ints;
use super::text::{Color, Content, Decoration, Style, Text};
use super::version::{V1_13, V1_13_2, V1_14, V1_16, V1_20_5, V1_21_4, V1_21_5, V1_21_9};
use super::wire::Writer;
use super::world::namespaced;

/// A client refuses more lines of lore than this.
const MAX_LORE: usize = 256;
/// The maximum JSON size of one line. Old versions keep it in an NBT string, which holds 65,535 bytes and needs six for
/// an emoji.
const MAX_LINE_SIZE: usize = 43_000;
/// The maximum JSON size of all of an item's text. A client allows an item's NBT 2 MiB of memory.
pub(super) const MAX_TEXT_SIZE: usize = 500_000;
const MIN_TEXT_SIZE: usize = 4_000;
/// This is enough for the 54 icons of a chest, each with a skin and the minimum amount of text.
const RESERVED_BYTES: usize = 54 * 16_000;
/// The item that is shown in place of one that the client's version lacks.
const FALLBACK_ITEM: &str = "barrier";
const TEXTURES: &str = "textures";
/// Bits of `HideFlags`.
const HIDE_ENCHANTMENTS: i32 = 1;
const HIDE_ALL: i32 = 63;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Icon {
    pub kind: String,
    pub count: u8,
    pub name: Option<Text>,
    pub lore: Vec<Text>,
    pub glows: bool,
    pub enchantments: Vec<(String, u8)>,
    /// Whether the game leaves its own lines, such as enchantments and damage, out of the tooltip.
    pub hides_details: bool,
    pub head: Option<Head>,
    pub model_data: Option<i32>,
    pub model: Option<String>,
    /// The colour of a potion, or of dyed leather.
    pub color: Option<Color>,
    pub effects: Vec<PotionEffect>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Head {
    /// A valid player name, whose skin the client looks up.
    Of(String),
    /// The value of a profile's `textures`.
    Skin(String),
}

/// Clients cache skins by UUID, so each skin needs its own.
fn skin_uuid(skin: &str) -> Uuid {
    Profile::offline(skin).id
}

/// Overrides the client's defaults, which make names italic, and lore italic and purple.
fn non_italic(text: Text) -> Text {
    let mut style = Style { color: Color::parse("white"), ..Style::default() };
    style.decorations[Decoration::Italic as usize] = Some(false);
    text.within(&style)
}

/// An enchantment as the game writes it in a tooltip.
fn enchantment_line((name, level): &(String, u8)) -> Text {
    let mut line = Text::default();
    let gray = Style { color: Color::parse("gray"), ..Style::default() };
    let translated = |key| Content::Translation { key, arguments: Vec::new() };
    line.push(translated(format!("enchantment.{}", namespaced(name).replace(':', "."))), gray.clone());
    line.push(Content::Literal(" ".into()), gray.clone());
    let numeral = translated(format!("enchantment.level.{level}"));
    line.push(if *level <= 10 { numeral } else { Content::Literal(level.to_string()) }, gray);
    line
}

impl Icon {
    pub fn of(kind: &str) -> Self {
        Self { kind: kind.into(), count: 1, ..Self::default() }
    }

    pub fn named(kind: &str, name: Text) -> Self {
        Self { name: Some(name), ..Self::of(kind) }
    }

    /// The name and the lore, with at most `max_size` bytes of JSON between them.
    /// The lore starts with the enchantments that have no id in `registry`.
    fn texts(&self, version: Version, registry: Option<&[String]>, max_size: usize) -> (Option<Text>, Vec<Text>) {
        let lacks_id = |(name, _): &&(String, u8)| registry.is_some_and(|known| !known.contains(name));
        let enchantments =
            self.enchantments.iter().filter(lacks_id).filter(|_| !self.hides_details).map(enchantment_line);
        let mut name = self.name.clone().map(non_italic);
        let mut lore: Vec<_> =
            enchantments.chain(self.lore.iter().flat_map(Text::lines)).take(MAX_LORE).map(non_italic).collect();
        let sizes: Vec<_> = name.iter().chain(&lore).map(|text| text.size(version)).collect();
        let share = if sizes.iter().sum::<usize>() <= max_size { max_size } else { max_size / sizes.len() };
        let share = share.min(MAX_LINE_SIZE);
        for (text, _) in name.iter_mut().chain(&mut lore).zip(sizes).filter(|(_, size)| *size > share) {
            *text = text.fit(version, share).0.into_owned();
        }
        (name, lore)
    }

    fn has_glint(&self) -> bool {
        self.glows || !self.enchantments.is_empty()
    }

    fn tag(&self, version: Version, max_size: usize) -> HashMap<&str, Tag> {
        // Legacy text starts with a reset, because the client would otherwise show it in italics.
        let line = |json_from, text: &Text| match version.since(json_from) {
            true => text.to_json(version).to_string(),
            false => format!("§r{}", text.to_legacy()),
        };
        let (name, lore) = self.texts(version, None, max_size);
        let lore: Vec<_> = lore.iter().map(|text| line(V1_14, text)).collect();
        let display = [
            ("Lore", (name.is_some() || !lore.is_empty()).then(|| nbt!(lore))),
            ("Name", name.map(|name| Tag::String(line(V1_13, &name)))),
            ("color", self.dye().map(Tag::Int)),
        ];
        let display: HashMap<_, _> =
            display.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect();
        let display = (!display.is_empty()).then_some(Tag::Compound(display));
        // An item glows only by an enchantment, which is then hidden.
        let token = [("unbreaking".to_owned(), 1)];
        let only_glows = self.glows && self.enchantments.is_empty();
        let enchantment = |(name, level): &(String, u8)| {
            let number = || Some(Tag::Short(version.game().enchantments.iter().position(|each| each == name)? as i16));
            let id = if version.since(V1_13) { Tag::String(namespaced(name)) } else { number()? };
            Some(nbt!({ "id": id, "lvl": i16::from(*level) }))
        };
        let enchantments = if only_glows { &token } else { &self.enchantments[..] }.iter().filter_map(enchantment);
        let hidden = if self.hides_details { Some(HIDE_ALL) } else { only_glows.then_some(HIDE_ENCHANTMENTS) };
        let owner = |head: &Head| match head {
            Head::Of(name) => Tag::String(name.clone()),
            Head::Skin(skin) => {
                let id = match version.since(V1_16) {
                    true => Tag::IntArray(IntArray::new(uuid_as_ints(skin_uuid(skin)).into())),
                    false => Tag::String(skin_uuid(skin).to_string()),
                };
                nbt!({ "Id": id, "Properties": { TEXTURES: [{ "Value": skin }] } })
            }
        };
        let entries = [
            ("display", display),
            (
                if version.since(V1_13) { "Enchantments" } else { "ench" },
                self.has_glint().then(|| Tag::List(enchantments.collect())),
            ),
            ("HideFlags", hidden.map(Tag::Int)),
            ("SkullOwner", self.head.as_ref().map(owner)),
            ("CustomModelData", self.model_data.map(Tag::Int)),
        ];
        entries.into_iter().chain(self.potion_tags(version)).filter_map(|(key, value)| Some((key, value?))).collect()
    }

    fn components(&self, version: Version, registry: &[String], max_size: usize) -> Vec<(&str, Writer)> {
        let (name, lore) = self.texts(version, Some(registry), max_size);
        let (new, empty) = (Writer::new, 0);
        let enchantments: Vec<_> = (self.enchantments.iter())
            .filter_map(|(name, level)| Some((registry.iter().position(|each| each == name)?, *level)))
            .collect();
        let enchanted = || {
            let list = new().list(&enchantments, |body, (id, level)| body.size(*id).varint((*level).into()));
            list.when(!version.since(V1_21_5), |list| list.bool(!self.hides_details))
        };
        let model_data = |number: i32| match version.since(V1_21_4) {
            true => new().list(&[number as f32], |body, number| body.f32(*number)).raw(&[empty; 3]),
            false => new().varint(number),
        };
        let tint = self.tint_component(version);
        let hiding = match version.since(V1_21_5) {
            true => {
                let names = ["enchantments", "attribute_modifiers"].into_iter().chain(tint.as_ref().map(|tint| tint.0));
                let hidden: Vec<_> = names.map(|name| component_id(version, name)).collect();
                ("tooltip_display", new().bool(false).list(&hidden, |body, id| body.size(*id)))
            }
            false => ("attribute_modifiers", new().u8(empty).bool(false)),
        };
        let components = [
            name.map(|name| ("custom_name", new().text(version, &name))),
            Some(("lore", new().list(&lore, |body, line| body.text(version, line)))),
            (!enchantments.is_empty()).then(|| ("enchantments", enchanted())),
            self.has_glint().then(|| ("enchantment_glint_override", new().bool(true))),
            self.hides_details.then_some(hiding),
            self.head.as_ref().map(|head| ("profile", profile(version, head))),
            self.model_data.map(|number| ("custom_model_data", model_data(number))),
            self.model_in(version).map(|model| ("item_model", new().string(model))),
            tint,
        ];
        components.into_iter().flatten().collect()
    }
}

fn component_id(version: Version, name: &str) -> usize {
    version.game().components.iter().take_while(|(each, _)| each != name).count()
}

fn profile(version: Version, head: &Head) -> Writer {
    let (name, skin) = match head {
        Head::Of(name) => (Some(name.as_str()), None),
        Head::Skin(skin) => (None, Some(skin.as_str())),
    };
    let (partial, no_overrides, is_signed) = (0, [0; 4], false);
    Writer::new()
        .when(version.since(V1_21_9), |body| body.u8(partial))
        .optional(name, Writer::string)
        .optional(skin.map(skin_uuid), Writer::uuid)
        .list(skin.as_slice(), |body, skin| body.string(TEXTURES).string(skin).bool(is_signed))
        .when(version.since(V1_21_9), |body| body.raw(&no_overrides))
}

impl Writer {
    /// Writes an item's id and count. Returns `None` if this version has no such item.
    fn item_head(version: Version, kind: &str, count: u8) -> Option<Self> {
        let body = Self::new();
        let game = version.game();
        Some(match version {
            _ if version.since(V1_20_5) => body.varint(count.into()).size(game.item_id(kind)?),
            _ if version.since(V1_13_2) => body.bool(true).size(game.item_id(kind)?).u8(count),
            _ if version.since(V1_13) => body.i16(game.item_id(kind)? as i16).u8(count),
            _ => game.item_numbers(kind).map(|(id, damage)| body.i16(id).u8(count).i16(damage))?,
        })
    }

    pub(super) fn no_item(self, version: Version) -> Self {
        if version.since(V1_13_2) { self.u8(0) } else { self.i16(-1) }
    }

    /// `enchantments` are those that the client knows, by id.
    pub(super) fn icon(self, version: Version, icon: Option<&Icon>, enchantments: &[String]) -> Self {
        let head = |icon: &Icon| {
            [&icon.kind, FALLBACK_ITEM].into_iter().find_map(|kind| Self::item_head(version, kind, icon.count))
        };
        let Some((icon, head)) = icon.filter(|icon| icon.kind != "air").and_then(|icon| Some((icon, head(icon)?)))
        else {
            return self.no_item(version);
        };
        let body = self.raw(&head.into_bytes());
        // A window is one packet. Once that is nearly full, the remaining icons get simpler text.
        let room = MAX_FRAME.saturating_sub(RESERVED_BYTES + body.written());
        let max_size = (room / 3 * 2).clamp(MIN_TEXT_SIZE, MAX_TEXT_SIZE);
        if !version.since(V1_20_5) {
            let tag = icon.tag(version, max_size);
            return if tag.is_empty() { body.u8(0) } else { body.nbt(version, &tag) };
        }
        let (added, removed) = (icon.components(version, enchantments, max_size), 0);
        let body = body.size(added.len()).size(removed);
        added
            .into_iter()
            .fold(body, |body, (name, value)| body.size(component_id(version, name)).raw(&value.into_bytes()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::item::Item;
    use crate::protocol::wire::read_all;

    #[test]
    fn an_icon_reads_back_as_an_item_in_every_version() {
        let icon = Icon {
            count: 3,
            lore: vec![Text::plain("rare\nand old")],
            enchantments: vec![("sharpness".into(), 5)],
            head: Some(Head::Skin("e30=".into())),
            model_data: Some(7),
            model: Some("pack:gem".into()),
            hides_details: true,
            ..Icon::named("diamond", Text::plain("Gem"))
        };
        for version in Version::all() {
            let sent = ["mending".into(), "sharpness".into()];
            let body = Writer::new().icon(version, Some(&icon), &sent).into_bytes();
            let item = read_all(&body, |reader| Item::decode(version, reader, &sent)).unwrap().unwrap();
            let details = item.details.unwrap();
            let words: Vec<_> = details.name.iter().chain(&details.lore).map(Text::to_string).collect();
            assert_eq!((item.kind, item.count, details.model_data), ("diamond", 3, Some(7)), "{version}");
            assert_eq!(
                (words.join("|").as_str(), details.enchantments),
                ("Gem|rare|and old", vec![("sharpness".into(), 5)])
            );
        }
    }
}
