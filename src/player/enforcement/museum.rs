//! Finds the museums that a player's action affects, checks the action, and reports the result to the player and the
//! log.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::player::Player;
use crate::player::connection::backend_session::Visit;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::intent::Intent;
use crate::protocol::world::OVERWORLD;
use crate::rules::Verdict;
use crate::rules::museum::{self, Museum, Ruling, Scene};
use crate::text::messages::message;

/// A server moves a player to another dimension a moment before it tells the client.
const CROSSING: Duration = Duration::from_millis(500);
/// A client can claim to have left a region, until the server puts it back.
const LINGERING: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Custody {
    /// The museums that have allowed a window to open since the last window was closed.
    looking: Vec<String>,
    /// The name of each region museum, and the time until which the player counts as near it.
    near: Vec<(String, Instant)>,
    /// Until this time, the player may be in a different dimension than the proxy knows.
    crossing: Option<Instant>,
    occupied: Option<[BlockPosition; 2]>,
    is_in_portal: bool,
    next_notice: Option<Instant>,
}

impl Custody {
    pub fn close_window(&mut self) {
        self.looking.clear();
    }

    /// Call this after anything that could move the player to another dimension.
    pub fn expect_crossing(&mut self, now: Instant) {
        self.crossing = Some(now + CROSSING);
    }

    pub fn arrive(&mut self) {
        (self.crossing, self.occupied, self.is_in_portal) = (None, None, false);
    }
}

fn museums_at(visit: &Visit) -> impl Iterator<Item = &Arc<Museum>> {
    visit.worlds.iter().flat_map(|world| &world.museums)
}

impl Player {
    /// Returns the museums in the other dimensions of the player's server.
    fn museums_beyond(&self) -> impl Iterator<Item = &Arc<Museum>> {
        let worlds = self.host.visit().into_iter().flat_map(|visit| {
            self.config
                .worlds
                .on(&visit.server.name)
                .filter(|world| world.dimension.as_ref().is_some_and(|own| *own != visit.dimension))
        });
        worlds.flat_map(|world| &world.museums)
    }

    /// Call this before each of the client's actions is checked or tracked.
    pub(in crate::player) fn watch_surroundings(&mut self) {
        let has_museum_beyond = self.museums_beyond().next().is_some();
        let now = self.now.instant;
        let Some(Visit { custody, senses, worlds, .. }) = self.host.visit_mut() else { return };
        for museum in worlds
            .iter()
            .flat_map(|world| &world.museums)
            .filter(|museum| museum.cuboid.is_some() && museum.is_near(senses))
        {
            match custody.near.iter_mut().find(|(name, _)| *name == museum.name) {
                Some((_, until)) => *until = now + LINGERING,
                None => custody.near.push((museum.name.clone(), now + LINGERING)),
            }
        }
        if has_museum_beyond {
            if std::mem::replace(&mut custody.occupied, senses.occupied()) != custody.occupied {
                let was_in_portal = std::mem::replace(&mut custody.is_in_portal, senses.portal().is_some());
                custody.crossing = was_in_portal.then_some(now + CROSSING).or(custody.crossing);
            }
            if custody.is_in_portal {
                custody.expect_crossing(now);
            }
        }
    }

    pub(in crate::player) fn judge_in_museums(&mut self, intent: Intent) -> Verdict {
        let Some(visit) = self.host.visit() else { return Verdict::Allow };
        let custody = &visit.custody;
        let now = self.now.instant;
        let here = museums_at(visit).filter_map(|museum| {
            let scene = Scene {
                senses: &visit.senses,
                is_overworld: visit.dimension == OVERWORLD,
                is_looking: custody.looking.contains(&museum.name),
            };
            let was_near = custody.near.iter().any(|(name, until)| *name == museum.name && *until > now);
            museum.covers(intent, &scene, was_near).then(|| (museum.clone(), museum.judge(intent, &scene)))
        });
        // The tracked state of this dimension says nothing about the dimension that the player may be entering.
        let is_crossing = custody.crossing.is_some_and(|until| until > now) && intent.changes_world();
        let beyond = self.museums_beyond().filter(|_| is_crossing).map(|museum| (museum.clone(), Ruling::Idle));
        for (museum, ruling) in here.chain(beyond).collect::<Vec<_>>() {
            let is_bypassed = museum::is_bypassed(&self.access);
            let ruling = if is_bypassed { Ruling::Allowed("player has bypass/admin permission") } else { ruling };
            self.log_ruling(intent, &museum, ruling, is_bypassed);
            let Some(Visit { custody, senses, .. }) = self.host.visit_mut() else { break };
            let notice = match ruling {
                Ruling::Denied(_) => Some(message!("museum.denied")),
                Ruling::Unknown => Some(message!("deny.unknown")),
                Ruling::Idle => None,
                Ruling::Allowed(_) | Ruling::Looking => {
                    if ruling == Ruling::Looking && !custody.looking.contains(&museum.name) {
                        custody.looking.push(museum.name.clone());
                    }
                    if matches!(intent, Intent::UseBlock { .. }) && !is_bypassed && !senses.body.sneaking {
                        self.outbox.speak(senses.body.stand_up(self.version));
                    }
                    continue;
                }
            };
            let interval =
                museum.notice_interval.filter(|_| notice.is_some() && custody.next_notice.is_none_or(|due| due <= now));
            custody.next_notice = interval.map(|interval| now + interval).or(custody.next_notice);
            if notice.is_some() {
                self.report_denial(|_| format!("museum {}", museum.name), intent.name(), notice.as_ref());
            }
            return Verdict::Deny(interval.and(notice));
        }
        Verdict::Allow
    }

    fn log_ruling(&self, intent: Intent, museum: &Museum, ruling: Ruling, is_bypassed: bool) {
        if !self.rulebook.debugs_museums {
            return;
        }
        let (verdict, reason) = match ruling {
            Ruling::Allowed(reason) => ("ALLOWED", reason),
            Ruling::Looking => ("ALLOWED", "view-only container"),
            Ruling::Denied(reason) => ("DENIED", reason),
            Ruling::Idle => ("DENIED", "locked world protection"),
            Ruling::Unknown => ("DENIED", "what it acts on is not known"),
        };
        let mode = self
            .host
            .visit()
            .and_then(|visit| visit.senses.body.game_mode)
            .map_or("?".into(), |mode| format!("{mode:?}").to_uppercase());
        let action = intent.name();
        let player = self.name();
        let world = &museum.name;
        tracing::info!(
            "{verdict} {action} | player={player} | world={world} | locked=true | bypass={is_bypassed} | gamemode={mode} | reason={reason}"
        );
    }
}
