//! Handles writing and clicking command signs.

use crate::player::connection::backend_session::BackendSession;
use crate::player::{Output, Player, PlayerTask};
use crate::protocol::Decoded;
use crate::protocol::geometry::{BlockPosition, distance};
use crate::protocol::intent::{self, Intent};
use crate::protocol::tracking::EquipmentSlot;
use crate::rules::Denial;
use crate::rules::signs::CommandSign;
use crate::text::messages::message;

/// This is slightly more than the game's reach. The backend never sees the click, so the proxy must check the distance.
const REACH: f64 = 8.0;

impl Player {
    fn sign_location_key(&self, [x, y, z]: BlockPosition) -> String {
        self.host
            .backend_session()
            .map(|backend_session| format!("{} {} {x} {y} {z}", backend_session.server.name, backend_session.dimension))
            .unwrap_or_default()
    }

    /// A click that runs a command is not forwarded. A sneaking player edits the sign instead.
    pub(super) fn check_sign(&mut self, intent: Intent, body: &[u8]) -> Decoded<Option<Denial>> {
        let Some(BackendSession { tracker, .. }) = self.host.backend_session() else { return Ok(None) };
        let is_in_reach = |block: BlockPosition| {
            tracker.body.pose().is_some_and(|pose| distance(pose.position, block.map(f64::from)) <= REACH)
        };
        let (block, sign, action) = match intent {
            Intent::WriteSign(block) => (block, CommandSign::read(&intent::read_sign(self.version, body)?), "place"),
            Intent::UseBlock { block, hand: EquipmentSlot::Hand, .. }
                if !tracker.body.sneaking && is_in_reach(block) =>
            {
                (block, tracker.sign(block).and_then(|lines| CommandSign::read(&lines)), "use")
            }
            _ => return Ok(None),
        };
        let Some(sign) = sign else { return Ok(None) };
        let is_writing = matches!(intent, Intent::WriteSign(_));
        let place = self.sign_location_key(block);
        if !self.access.has(&sign.node(action)) {
            let reason = if is_writing { message!("sign.cannot-write") } else { message!("sign.cannot-use") };
            return Ok(Some(Denial::new(format!("permission {}", sign.node(action)), Some(reason))));
        }
        match (sign.is_for_console, is_writing, sign.command) {
            (true, true, command) => self.outbox.push(Output::Task(PlayerTask::ApproveSign { place, command })),
            (true, false, command) => self.outbox.push(Output::Task(PlayerTask::RunSign { place, command })),
            (false, false, command) => self.run_command_as_player(command, Vec::new()),
            (false, true, _) => {}
        }
        Ok((!is_writing).then(Denial::silent))
    }
}
