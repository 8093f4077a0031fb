//! The resource packs that a client holds, which outlive the backend that sent them.

use uuid::Uuid;

use crate::protocol::Version;
use crate::protocol::common::{self, PackOffer, PackReport};

/// Servers send one to five. Beyond this, the oldest is forgotten.
const MAX_PACKS: usize = 64;

#[derive(Default)]
pub struct Packs(Vec<Pack>);

struct Pack {
    offer: PackOffer,
    state: State,
    /// Whether the present backend asked for it.
    wanted: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Offered,
    Loaded,
    /// Remembered, since the client may still report on it.
    Removed,
}

impl Packs {
    pub fn change_host(&mut self, version: Version) {
        if !common::packs_outlive_configuration(version) {
            self.0.clear();
        }
        self.0.iter_mut().for_each(|pack| pack.wanted = false);
    }

    /// Whether the client has this very pack from an earlier backend, and can be spared reloading it.
    pub fn offer(&mut self, offer: PackOffer) -> bool {
        let is_same = |pack: &Pack| pack.offer == offer && !offer.hash.is_empty();
        let has_it = self.0.iter().any(|pack| is_same(pack) && pack.state == State::Loaded && !pack.wanted);
        self.0.retain(|pack| pack.offer.id != offer.id);
        if self.0.len() == MAX_PACKS {
            self.0.remove(0);
        }
        self.0.push(Pack { offer, state: if has_it { State::Loaded } else { State::Offered }, wanted: true });
        has_it
    }

    /// Whether the present backend should hear this. One that hears of a pack it never offered kicks.
    pub fn report(&mut self, report: &PackReport) -> bool {
        let Some(pack) = self.0.iter_mut().find(|pack| pack.offer.id == report.id) else {
            return false;
        };
        if report.loaded && pack.state == State::Offered {
            pack.state = State::Loaded;
        }
        pack.wanted
    }

    /// `None` removes them all.
    pub fn remove(&mut self, id: Option<Uuid>) {
        self.0
            .iter_mut()
            .filter(|pack| id.is_none_or(|id| id == pack.offer.id))
            .for_each(|pack| pack.state = State::Removed);
    }

    /// Removes, and names, the packs that only earlier backends asked for.
    pub fn remove_unwanted(&mut self) -> Vec<Uuid> {
        let unwanted = self.0.iter().filter(|pack| !pack.wanted && pack.state != State::Removed);
        let ids: Vec<Uuid> = unwanted.map(|pack| pack.offer.id).collect();
        ids.iter().for_each(|&id| self.remove(Some(id)));
        ids
    }
}
