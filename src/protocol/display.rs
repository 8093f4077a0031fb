//! Packets for the messages, titles, boss bars and sounds that the proxy sends to a player.

use serde::Deserialize;
use uuid::Uuid;

use super::geometry::Point;
use super::text::{Text, is_identifier};
use super::version::{V1_9, V1_10, V1_11, V1_16, V1_17, V1_19, V1_19_1, V1_19_3};
use super::wire::{Packet, Writer};
use super::world::namespaced;
use super::{Clientbound, Version};

/// The fade-in, stay and fade-out times, in ticks.
pub type TitleTimes = [i32; 3];

/// Where the single chat packet of older versions shows its text.
#[derive(Clone, Copy)]
pub(super) enum ChatPosition {
    Chat,
    System,
    AboveHotbar,
}

pub(super) fn line(version: Version, text: &Text, line: ChatPosition) -> Packet<Clientbound> {
    let body = Writer::new().text(version, text);
    let body =
        if version.since(V1_19_1) { body.bool(matches!(line, ChatPosition::AboveHotbar)) } else { body.u8(line as u8) };
    body.when(version.is_in(V1_16..V1_19), |body| body.uuid(Uuid::nil())).packet(Clientbound::SystemChat)
}

pub fn system_message(version: Version, text: &Text) -> Packet<Clientbound> {
    line(version, text, ChatPosition::System)
}

/// Until 1.17 these were actions of one packet, in this order. The action bar was added in 1.11.
const TITLE_PARTS: [Clientbound; 4] =
    [Clientbound::SetTitleText, Clientbound::SetTitleSubtitle, Clientbound::ActionBar, Clientbound::SetTitleTime];

fn title_part(version: Version, kind: Clientbound, fields: Writer) -> Packet<Clientbound> {
    if version.since(V1_17) {
        return fields.packet(kind);
    }
    let parts = TITLE_PARTS.into_iter().filter(|part| version.since(V1_11) || *part != Clientbound::ActionBar);
    Writer::new()
        .size(parts.take_while(|part| *part != kind).count())
        .raw(&fields.into_bytes())
        .packet(Clientbound::Title)
}

pub fn action_bar(version: Version, text: &Text) -> Packet<Clientbound> {
    if version.since(V1_11) {
        return title_part(version, Clientbound::ActionBar, Writer::new().text(version, text));
    }
    // These clients ignore a component's styles above the hotbar, so legacy codes are used.
    line(version, &Text::plain(text.to_legacy()), ChatPosition::AboveHotbar)
}

pub fn title(version: Version, title: &Text, subtitle: &Text, times: TitleTimes) -> [Packet<Clientbound>; 3] {
    [
        title_part(version, Clientbound::SetTitleTime, times.into_iter().fold(Writer::new(), Writer::i32)),
        title_part(version, Clientbound::SetTitleSubtitle, Writer::new().text(version, subtitle)),
        title_part(version, Clientbound::SetTitleText, Writer::new().text(version, title)),
    ]
}

pub(super) fn reset_title(version: Version) -> Packet<Clientbound> {
    if version.since(V1_17) {
        return Writer::new().bool(true).packet(Clientbound::ClearTitles);
    }
    Writer::new().varint(if version.since(V1_11) { 5 } else { 4 }).packet(Clientbound::Title)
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
    /// The progress, from 0 to 1.
    pub progress: f32,
}

pub fn has_bars(version: Version) -> bool {
    version.since(V1_9)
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

/// The volume slider that controls a sound.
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

/// Whether a sound can be played by name from the player's own entity, so that their position need not be known.
pub(super) fn has_entity_sounds(version: Version) -> bool {
    version.since(V1_19_3)
}

/// Returns `None` if the client could not read the sound's name, or if this version needs a position and there is none.
pub fn sound(version: Version, sound: &Sound, entity: i32, position: Option<Point>) -> Option<Packet<Clientbound>> {
    let (by_name, has_fixed_range, seed) = (0, false, 0);
    let name = namespaced(&sound.name);
    if !is_identifier(&name) {
        return None;
    }
    if has_entity_sounds(version) {
        let body = Writer::new().varint(by_name).string(&name).bool(has_fixed_range);
        let body = body.varint(sound.source as i32).varint(entity).f32(sound.volume).f32(sound.pitch);
        return Some(body.i64(seed).packet(Clientbound::EntitySoundEffect));
    }
    let body = Writer::new().string(&name).when(version.since(V1_9), |body| body.varint(sound.source as i32));
    let body =
        position?.into_iter().fold(body, |body, coordinate| body.i32((coordinate * 8.0) as i32)).f32(sound.volume);
    let body = if version.since(V1_10) { body.f32(sound.pitch) } else { body.u8((sound.pitch * 63.0) as u8) };
    Some(body.when(version.since(V1_19), |body| body.i64(seed)).packet(Clientbound::NamedSoundEffect))
}
