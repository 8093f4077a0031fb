//! Asks a player for confirmation before a command costs them something.

use std::time::{Duration, Instant};

use super::HeldCommand;
use crate::lang::player_context::PlayerContext;
use crate::player::Player;
use crate::rules::commands::CommandCost;
use crate::text::messages::{Message, message};

const CONFIRM_TIMEOUT: Duration = Duration::from_secs(60);

pub struct CommandConfirmation {
    held: HeldCommand,
    name: String,
    ends: Instant,
}

impl Player {
    pub(super) fn ask_confirmation(&mut self, mut held: HeldCommand, cost: &CommandCost) {
        self.remove_from_stream(&mut held);
        self.cancel_confirmation();
        let mut lines = vec![message!("confirm.question", command = cost.name)];
        lines.extend((!cost.price.is_empty()).then(|| {
            cost.with_price(message!("confirm.price"), &PlayerContext { arguments: &cost.arguments, ..self.subject() })
        }));
        lines.extend(cost.uses_left.map(|uses| message!("confirm.uses", uses = uses)));
        lines.push(message!("confirm.choices"));
        self.tell(&Message::lines(lines));
        self.chat_queue.confirmation = Some(
            CommandConfirmation { held, name: cost.name.clone(), ends: self.now.instant + CONFIRM_TIMEOUT }.into(),
        );
    }

    pub(in crate::player) fn answer_confirmation(&mut self, is_confirmed: bool) {
        self.chat_queue.confirmation.take_if(|confirmation| confirmation.ends <= self.now.instant);
        match self.chat_queue.confirmation.take_if(|_| is_confirmed) {
            Some(confirmation) => self.resume_with(HeldCommand { is_confirmed, ..confirmation.held }),
            None if self.chat_queue.confirmation.is_none() => self.tell(&message!("confirm.nothing")),
            None => self.cancel_confirmation(),
        }
    }

    pub(in crate::player) fn cancel_confirmation(&mut self) {
        if let Some(confirmation) =
            self.chat_queue.confirmation.take().filter(|confirmation| confirmation.ends > self.now.instant)
        {
            self.tell(&message!("command.cancelled", command = confirmation.name));
        }
    }
}
