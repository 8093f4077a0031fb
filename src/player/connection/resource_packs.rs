//! The resource packs that a client holds, which outlive the backend that sent them.
//!
//! Loading or unloading a pack freezes the game for seconds. So a pack stays loaded across a switch until it is clear
//! that the new server does not send the same pack.

use std::time::{Duration, Instant};

use uuid::Uuid;

use super::outbox::Stage;
use crate::player::Player;
use crate::protocol::frame::Frame;
use crate::protocol::resource_pack::{self, PackOffer, PackReport};
use crate::protocol::{Clientbound, Decoded};

/// Servers send one to five packs. Beyond this limit, the oldest is forgotten.
const MAX_PACKS: usize = 64;
/// How long a server has to send a pack again. Plugins send theirs from one tick to a few seconds after the join.
const REMOVAL_DELAY: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct ResourcePacks {
    packs: Vec<ResourcePack>,
    /// The servers that have sent this player a pack after the Login packet.
    late_servers: Vec<String>,
    removal_deadline: Option<Instant>,
}

struct ResourcePack {
    offer: PackOffer,
    state: PackState,
    usage: PackUsage,
    /// Whether it was sent after the Login packet.
    is_late: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PackState {
    Offered,
    Loaded,
    /// The pack is remembered, because the client may still report on it.
    Removed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PackUsage {
    /// The current backend has sent the pack.
    Current,
    /// An earlier backend sent the pack, and `keep-resource-packs` is on.
    Kept,
    /// The pack will be removed unless the current backend sends it.
    Unwanted,
}

impl ResourcePack {
    fn is_inherited(&self) -> bool {
        self.usage != PackUsage::Current && self.state != PackState::Removed
    }
}

impl ResourcePacks {
    pub fn deadline(&self) -> Option<Instant> {
        self.removal_deadline
    }

    pub fn cancel_removal(&mut self) {
        self.removal_deadline = None;
    }

    /// Returns whether the client still has this exact pack from an earlier backend.
    fn add(&mut self, offer: PackOffer, is_late: bool) -> bool {
        let is_same = |pack: &ResourcePack| pack.offer == offer && !offer.hash.is_empty();
        let is_loaded =
            self.packs.iter().any(|pack| is_same(pack) && pack.state == PackState::Loaded && pack.is_inherited());
        self.packs.retain(|pack| pack.offer.id != offer.id);
        if self.packs.len() == MAX_PACKS {
            self.packs.remove(0);
        }
        let state = if is_loaded { PackState::Loaded } else { PackState::Offered };
        self.packs.push(ResourcePack { offer, state, usage: PackUsage::Current, is_late });
        is_loaded
    }

    /// Returns whether the current backend should get this report. A backend kicks for a pack that it never offered.
    pub fn report(&mut self, report: &PackReport) -> bool {
        let Some(pack) = self.packs.iter_mut().find(|pack| pack.offer.id == report.id) else {
            return false;
        };
        if report.loaded && pack.state == PackState::Offered {
            pack.state = PackState::Loaded;
        }
        pack.usage == PackUsage::Current
    }

    /// Marks the chosen packs as removed, and returns their ids.
    fn remove(&mut self, is_chosen: impl Fn(&ResourcePack) -> bool) -> Vec<Uuid> {
        let chosen = self.packs.iter_mut().filter(|pack| pack.state != PackState::Removed && is_chosen(pack));
        chosen
            .map(|pack| {
                pack.state = PackState::Removed;
                pack.offer.id
            })
            .collect()
    }
}

impl Player {
    /// Records that the player has left the backend that sent the packs.
    pub(in crate::player) fn release_packs(&mut self) {
        if !resource_pack::survives_switch(self.version) {
            self.packs.packs.clear();
        }
        let usage = if self.config.settings.keep_resource_packs { PackUsage::Kept } else { PackUsage::Unwanted };
        for pack in self.packs.packs.iter_mut().filter(|pack| pack.usage == PackUsage::Current) {
            pack.usage = usage;
        }
    }

    pub(in crate::player) fn on_pack_offer(&mut self, mut frame: Frame) -> Decoded<()> {
        let offer = PackOffer::decode(self.version, &frame.body()?)?;
        let is_late = self.outbox.stage() == Stage::Playing;
        if is_late
            && let Some(backend_session) = self.host.backend_session()
            && !self.packs.late_servers.contains(&backend_session.server.name)
        {
            self.packs.late_servers.push(backend_session.server.name.clone());
        }
        let reports = offer.success_reports(self.version);
        if self.packs.add(offer, is_late) {
            self.outbox.send_to_backend(reports);
        } else {
            self.outbox.forward(frame);
        }
        Ok(())
    }

    /// Bukkit removes all packs just before it sends one. So an earlier backend's packs are removed only after a delay.
    pub(in crate::player) fn on_pack_removal(&mut self, mut frame: Frame) -> Decoded<()> {
        let id = resource_pack::read_removal(&frame.body()?)?;
        let is_named = |pack: &ResourcePack| id.is_none_or(|id| id == pack.offer.id);
        let mut names_inherited = false;
        for pack in self.packs.packs.iter_mut().filter(|pack| pack.is_inherited() && is_named(pack)) {
            pack.usage = PackUsage::Unwanted;
            names_inherited = true;
        }
        if names_inherited {
            self.remove_packs(|pack| pack.usage == PackUsage::Current && is_named(pack));
            self.schedule_pack_removal();
        } else {
            self.packs.remove(is_named);
            self.outbox.forward(frame);
        }
        Ok(())
    }

    /// Removes packs behind the loading screen, unless the server is likely to send them after the Login packet.
    pub(in crate::player) fn remove_packs_before_play(&mut self) {
        if self
            .host
            .backend_session()
            .is_some_and(|backend_session| !self.packs.late_servers.contains(&backend_session.server.name))
        {
            self.remove_packs(|pack| pack.usage == PackUsage::Unwanted && !pack.is_late);
        }
    }

    pub(in crate::player) fn schedule_pack_removal(&mut self) {
        let has_unwanted = self.packs.packs.iter().any(|pack| pack.is_inherited() && pack.usage == PackUsage::Unwanted);
        if has_unwanted && self.outbox.stage() == Stage::Playing && self.version.has(Clientbound::RemoveResourcePack) {
            self.packs.removal_deadline.get_or_insert(self.now.instant + REMOVAL_DELAY);
        }
    }

    pub(in crate::player) fn remove_packs_if_due(&mut self) {
        let is_due = self.packs.removal_deadline.take_if(|deadline| *deadline <= self.now.instant).is_some();
        if is_due && self.outbox.stage() == Stage::Playing {
            self.remove_packs(|pack| pack.usage == PackUsage::Unwanted);
        }
    }

    fn remove_packs(&mut self, is_chosen: impl Fn(&ResourcePack) -> bool) {
        for id in self.packs.remove(is_chosen) {
            self.outbox.send(resource_pack::removal(id));
        }
    }
}
