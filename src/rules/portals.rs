//! Nether and End portals that lead somewhere else, and boxes that act as portals.

use std::sync::Arc;

use crate::lang::actions::{ActionKind, Actions};
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::region::Cuboid;
use crate::protocol::geometry::{Point, occupied_at};
use crate::protocol::tracking::{TrackedFacts, WorldTracker};
use crate::protocol::world::{END, NETHER, OVERWORLD};
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

/// The name, block and dimension of each vanilla portal.
const VANILLA: [(&str, &str, &str); 2] = [("nether", "nether_portal", NETHER), ("end", "end_portal", END)];

#[derive(Debug)]
enum Shape {
    Vanilla { block: &'static str, dimension: &'static str },
    Cuboid(Cuboid),
}

#[derive(Debug)]
pub struct Portal {
    pub name: String,
    shape: Shape,
    /// This is `None` for a portal that only runs actions.
    pub destination: Option<ActionKind>,
    pub condition: Option<Arc<Condition>>,
    /// The actions include the move to the destination, so that a payment can come first.
    pub actions: Actions,
    /// Whether the portal is set for one dimension. A server-wide portal does not catch the way back to the overworld,
    /// because a player in the Nether must be able to leave.
    is_dimension_specific: bool,
}

impl Portal {
    pub fn compile(name: &str, raw: &Tree, is_dimension_specific: bool, compiler: &mut Compiler) -> ParseResult<Self> {
        let name = name.to_lowercase();
        let mut fields = Fields::of_map(raw)?;
        let shape = match VANILLA.iter().find(|(vanilla, ..)| *vanilla == name) {
            Some(&(_, block, dimension)) => Shape::Vanilla { block, dimension },
            None => Shape::Cuboid(Cuboid::read(&mut fields).map_err(|error| {
                match spelling::nearest(&name, ["nether", "end"]) {
                    Some(_) => spelling::unknown("portal", &name, ["nether", "end"]).into(),
                    None => error,
                }
            })?),
        };
        let world = fields.named(&["world"], |name| compiler.destination(name))?.map(ActionKind::Connect);
        let transfer = fields.setting(&["transfer"])?.map(ActionKind::Transfer);
        let condition = Condition::from_fields(&mut fields, compiler)?;
        if world.is_some() && transfer.is_some() {
            return Err(ParseError::new("a portal needs either `world` or `transfer`, not both. Remove one of them."));
        }
        let destination = world.or(transfer);
        let mut compile = |raw: &Tree| Actions::with_final_action(destination.clone(), raw, compiler);
        let actions = fields.named(&["actions"], &mut compile)?.map_or_else(|| compile(&Tree::Null), Ok)?;
        fields.finish()?;
        if actions.is_empty() {
            return Err(ParseError::new(
                "a portal needs `world`, `transfer` or `actions`, for example: `world: survival`",
            ));
        }
        Ok(Self { name, shape, destination, condition, actions, is_dimension_specific })
    }

    pub fn facts(&self) -> TrackedFacts {
        if matches!(self.shape, Shape::Vanilla { .. }) { TrackedFacts::STANDING } else { TrackedFacts::POSE }
    }

    /// Whether a player who steps in is pushed back, so that the backend never sees them in the portal.
    pub fn pushes_back(&self) -> bool {
        let leads_away = self.actions.iter().any(|action| {
            action.action_kind.any_matches(|action_kind| {
                matches!(action_kind, ActionKind::Connect(_) | ActionKind::ConnectTo(_) | ActionKind::Transfer(_))
            })
        });
        leads_away || matches!(self.shape, Shape::Vanilla { .. })
    }

    pub fn works_in(&self, here: &str) -> bool {
        self.is_dimension_specific || !matches!(self.shape, Shape::Vanilla { dimension, .. } if dimension == here)
    }

    pub fn contains(&self, feet: Point, tracker: &WorldTracker) -> bool {
        match self.shape {
            Shape::Vanilla { block, .. } => tracker.portal_at(feet) == Some(block),
            Shape::Cuboid(cuboid) => cuboid.contains(feet),
        }
    }

    /// Only a step from outside counts, so a player who arrives in a portal can walk out of it.
    pub fn is_entered(&self, from: Point, to: Point, tracker: &WorldTracker) -> bool {
        let is_same_blocks = matches!(self.shape, Shape::Vanilla { .. }) && occupied_at(from) == occupied_at(to);
        !is_same_blocks && self.contains(to, tracker) && !self.contains(from, tracker)
    }

    /// Whether the backend has moved a player through this portal. `alive` is false if a death caused the move.
    pub fn was_used(&self, from: &str, to: &str, alive: bool) -> bool {
        matches!(self.shape, Shape::Vanilla { dimension, .. }
            if from != to && (to == dimension || (from == dimension && to == OVERWORLD && alive && self.is_dimension_specific)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::compiler::KnownNames;

    #[test]
    fn only_a_portal_s_own_moves_are_routed() {
        let routed = |from, to: &str, alive, one_dimension| {
            let raw = Tree::parse("transfer: example.org").unwrap();
            let portal = Portal::compile("NETHER", &raw, one_dimension, &mut Compiler::new(&KnownNames::default()));
            portal.unwrap().was_used(from, to, alive)
        };
        assert!(routed(OVERWORLD, NETHER, true, false));
        assert!(routed(NETHER, OVERWORLD, true, true));
        assert!(!routed(NETHER, OVERWORLD, false, true), "a death");
        assert!(!routed(NETHER, OVERWORLD, true, false), "the way home");
        assert!(!routed(NETHER, NETHER, true, false));
        assert!(!routed(OVERWORLD, END, true, false));
    }
}
