//! Handles writing and clicking command signs.

use crate::player::{Errand, Output, Player};
use crate::protocol::Decoded;
use crate::protocol::geometry::{BlockPosition, distance};
use crate::protocol::intent::{self, Intent};
use crate::protocol::tracking::Slot;
use crate::rules::Verdict;
use crate::rules::signs::CommandSign;
use crate::text::messages::message;

/// This is slightly more than the game's reach. The backend never sees the click, so the proxy must check the distance.
const REACH: f64 = 8.0;

impl Player {
    fn place_of(&self, [x, y, z]: BlockPosition) -> String {
        self.host
            .visit()
            .map(|visit| format!("{} {} {x} {y} {z}", visit.server.name, visit.dimension))
            .unwrap_or_default()
    }

    /// A click that runs a command is not forwarded. A sneaking player edits the sign instead.
    pub(in crate::player) fn judge_sign(&mut self, intent: Intent, body: &[u8]) -> Decoded<Verdict> {
        let Some(senses) =
            self.host.visit().map(|visit| &visit.senses).filter(|_| self.config.logic.commands.settings.has_signs)
        else {
            return Ok(Verdict::Allow);
        };
        let is_in_reach = |block: BlockPosition| {
            senses.body.pose().is_some_and(|pose| distance(pose.position, block.map(f64::from)) <= REACH)
        };
        let (block, sign, deed) = match intent {
            Intent::WriteSign(block) => (block, CommandSign::read(&intent::read_sign(self.version, body)?), "place"),
            Intent::UseBlock { block, hand: Slot::Hand, .. } if !senses.body.sneaking && is_in_reach(block) => {
                (block, senses.sign(block).and_then(|lines| CommandSign::read(&lines)), "use")
            }
            _ => return Ok(Verdict::Allow),
        };
        let Some(sign) = sign else { return Ok(Verdict::Allow) };
        let is_writing = matches!(intent, Intent::WriteSign(_));
        let place = self.place_of(block);
        if !self.access.has(&sign.node(deed)) {
            let reason = if is_writing { message!("sign.cannot-write") } else { message!("sign.cannot-use") };
            self.report_denial(|_| format!("permission {}", sign.node(deed)), intent.name(), Some(&reason));
            return Ok(Verdict::Deny(Some(reason)));
        }
        match (sign.is_for_console, is_writing, sign.command) {
            (true, true, command) => self.outbox.push(Output::Errand(Errand::ApproveSign { place, command })),
            (true, false, command) => self.outbox.push(Output::Errand(Errand::RunSign { place, command })),
            (false, false, command) => self.command_on_behalf(command, Vec::new()),
            (false, true, _) => {}
        }
        Ok(if is_writing { Verdict::Allow } else { Verdict::Deny(None) })
    }
}
