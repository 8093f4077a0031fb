//! What the proxy shows and plays to a player, beyond chat.

use serde::Deserialize;
use uuid::Uuid;

use super::text::Text;
use super::wire::{Packet, Writer};
use super::world::namespaced;
use super::{Clientbound, Version};

/// Fading in, staying and fading out, in ticks.
pub type TitleTimes = [i32; 3];

pub fn title(version: Version, title: &Text, subtitle: &Text, times: TitleTimes) -> [Packet<Clientbound>; 3] {
    [
        times.into_iter().fold(Writer::new(), Writer::i32).packet(Clientbound::SetTitleTime),
        Writer::new().text(version, subtitle).packet(Clientbound::SetTitleSubtitle),
        Writer::new().text(version, title).packet(Clientbound::SetTitleText),
    ]
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BarColor {
    Pink,
    Blue,
    Red,
    Green,
    Yellow,
    #[default]
    Purple,
    White,
}

#[derive(Clone, Debug)]
pub struct BossBar {
    pub text: Text,
    pub color: BarColor,
    /// From 0 to 1.
    pub progress: f32,
}

/// Bars are only ever added and removed: updating one that the client has lost would disconnect it.
pub fn add_bar(version: Version, id: Uuid, bar: &BossBar) -> Packet<Clientbound> {
    let (add, notches, flags) = (0, 0, 0);
    let body = Writer::new().uuid(id).varint(add).text(version, &bar.text).f32(bar.progress);
    body.varint(bar.color as i32).varint(notches).u8(flags).packet(Clientbound::BossBar)
}

pub fn remove_bar(id: Uuid) -> Packet<Clientbound> {
    let remove = 1;
    Writer::new().uuid(id).varint(remove).packet(Clientbound::BossBar)
}

/// The volume slider that a sound obeys.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SoundSource {
    #[default]
    Master,
    Music,
    #[serde(alias = "records")]
    Record,
    Weather,
    #[serde(alias = "block")]
    Blocks,
    Hostile,
    Neutral,
    #[serde(alias = "player")]
    Players,
    Ambient,
    Voice,
}

#[derive(Clone, Debug)]
pub struct Sound {
    pub name: String,
    pub source: SoundSource,
    pub volume: f32,
    pub pitch: f32,
}

/// Played from the player's own entity, so that their position need not be known.
pub fn sound(sound: &Sound, entity: i32) -> Packet<Clientbound> {
    let (by_name, has_fixed_range, seed) = (0, false, 0);
    let body = Writer::new().varint(by_name).string(&namespaced(&sound.name)).bool(has_fixed_range);
    let body = body.varint(sound.source as i32).varint(entity).f32(sound.volume).f32(sound.pitch);
    body.i64(seed).packet(Clientbound::EntitySoundEffect)
}
