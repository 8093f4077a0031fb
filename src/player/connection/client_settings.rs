//! Stores what a client sends only once, so that it can be replayed to every backend.

use bytes::Bytes;
use indexmap::IndexSet;

use crate::config::Limits;
use crate::protocol::common::{self, PluginMessage, Settings};
use crate::protocol::wire::Packet;
use crate::protocol::{Decoded, Phase, Serverbound, Version, within};

const MAX_CHANNEL_NAME: usize = 256;
/// This many names of the maximum length fit in one plugin message.
const CHANNELS_PER_PACKET: usize = 120;
const MAX_BRAND: usize = 1024;
/// How many bytes of plugin messages a client may send before its first backend is ready.
const MAX_EARLY_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct ClientSettings {
    settings: Option<Settings>,
    brand: Option<Bytes>,
    /// Mod loaders keep a separate list for each phase.
    configuration_channels: IndexSet<String>,
    play_channels: IndexSet<String>,
    early: Vec<Bytes>,
    early_bytes: usize,
    has_had_backend: bool,
}

fn plugin_message(body: Bytes) -> Packet<Serverbound> {
    Packet { kind: Serverbound::CustomPayload, body }
}

impl ClientSettings {
    pub fn locale(&self) -> &str {
        self.settings.as_ref().map_or("", |settings| &settings.locale)
    }

    /// Whether the client's brand is known, if it sends one. The game sends its brand first, and then its settings.
    pub fn has_brand_or_settings(&self) -> bool {
        self.brand.is_some() || self.settings.is_some()
    }

    pub fn is_neoforge(&self) -> bool {
        self.brand.as_ref().is_some_and(|brand| memchr::memmem::find(brand, b"neoforge").is_some())
    }

    pub fn settings(&self) -> Option<&Settings> {
        self.settings.as_ref()
    }

    pub fn remember_settings(&mut self, settings: Settings) {
        self.settings = Some(settings);
    }

    pub fn remember(&mut self, phase: Phase, message: PluginMessage, body: &[u8], limits: &Limits) -> Decoded<()> {
        let channels = if phase == Phase::Play { &mut self.play_channels } else { &mut self.configuration_channels };
        match message {
            PluginMessage::Brand => {
                within("the brand", body.len(), MAX_BRAND)?;
                self.brand = Some(Bytes::copy_from_slice(body));
            }
            PluginMessage::Register(list) => {
                for name in list.names() {
                    within("a channel's name", name.len(), MAX_CHANNEL_NAME)?;
                    channels.insert(name.to_owned());
                    let limit = limits.plugin_channels.get() as usize;
                    within("the number of channels (limits.plugin-channels)", channels.len(), limit)?;
                }
            }
            PluginMessage::Unregister(list) => list.names().for_each(|name| _ = channels.swap_remove(name)),
            PluginMessage::Other if phase == Phase::Configuration && !self.has_had_backend => {
                self.early_bytes += body.len() + size_of::<Bytes>();
                within("the early plugin messages' size", self.early_bytes, MAX_EARLY_BYTES)?;
                self.early.push(Bytes::copy_from_slice(body));
            }
            PluginMessage::Other | PluginMessage::Reserved(_) => {}
        }
        Ok(())
    }

    /// Returns the packets that a new backend needs when its configuration phase starts.
    pub fn initial_packets(&mut self, version: Version) -> Vec<Packet<Serverbound>> {
        self.has_had_backend = true;
        (self.brand.clone().map(plugin_message).into_iter())
            .chain(self.settings.as_ref().map(Settings::packet))
            .chain(registrations(version, &self.configuration_channels))
            .chain(std::mem::take(&mut self.early).into_iter().map(plugin_message))
            .collect()
    }

    /// Returns the packets that a new backend needs once the player is in its world.
    pub fn introduce_in_play(&mut self, version: Version) -> Vec<Packet<Serverbound>> {
        let unheard = if version.has_configuration() { Vec::new() } else { self.initial_packets(version) };
        [unheard, registrations(version, &self.play_channels)].concat()
    }
}

fn registrations(version: Version, channels: &IndexSet<String>) -> Vec<Packet<Serverbound>> {
    let names: Vec<&str> = channels.iter().map(String::as_str).collect();
    names.chunks(CHANNELS_PER_PACKET).map(|names| common::register_channels(version, names)).collect()
}
