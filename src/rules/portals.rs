//! Nether and End portals that lead off the server.

use serde::Deserialize;

use super::{Destination, Verdict};
use crate::logic::address::Address;
use crate::protocol::world::{END, NETHER, OVERWORLD};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Portals {
    pub nether: Option<Route>,
    pub end: Option<Route>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "WrittenRoute")]
pub struct Route(pub Destination);

#[derive(Deserialize)]
struct WrittenRoute {
    world: Option<String>,
    transfer: Option<Address>,
}

impl TryFrom<WrittenRoute> for Route {
    type Error = &'static str;

    fn try_from(written: WrittenRoute) -> Result<Self, Self::Error> {
        match (written.world, written.transfer) {
            (Some(world), None) => Ok(Self(Destination::World(world.to_lowercase()))),
            (None, Some(host)) => Ok(Self(Destination::Host(host))),
            _ => Err("a portal needs either `world` or `transfer`, and not both"),
        }
    }
}

impl Portals {
    /// Judges the backend's moving a player between two dimensions, `alive` unless by a death.
    ///
    /// `one_dimension` says that these are that dimension's own portals. A whole server's do not catch the way
    /// back to the overworld: a routed player is saved in the Nether, and must be able to walk out on return.
    pub fn judge(&self, from: &str, to: &str, alive: bool, one_dimension: bool) -> Verdict {
        let route = match (from, to) {
            (from, to) if from == to => &None,
            (_, NETHER) => &self.nether,
            (_, END) => &self.end,
            (NETHER, OVERWORLD) if one_dimension && alive => &self.nether,
            (END, OVERWORLD) if one_dimension && alive => &self.end,
            _ => &None,
        };
        route.as_ref().map_or(Verdict::Allow, |route| Verdict::Redirect(route.0.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_portal_s_own_journeys_are_routed() {
        let portals = Portals { nether: Some(Route(Destination::World("lobby".into()))), end: None };
        let routed = |from, to: &str, alive, one_dimension| {
            !matches!(portals.judge(from, to, alive, one_dimension), Verdict::Allow)
        };
        assert!(routed(OVERWORLD, NETHER, true, false));
        assert!(routed(NETHER, OVERWORLD, true, true));
        assert!(!routed(NETHER, OVERWORLD, false, true), "a death");
        assert!(!routed(NETHER, OVERWORLD, true, false), "the way home");
        assert!(!routed(NETHER, NETHER, true, false));
        assert!(!routed(OVERWORLD, END, true, false));
    }
}
