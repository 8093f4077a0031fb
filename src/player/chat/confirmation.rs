//! Asks a player for confirmation before a command costs them something.

use std::time::{Duration, Instant};

use super::Held;
use crate::lang::player_context::Subject;
use crate::player::Player;
use crate::rules::commands::Toll;
use crate::text::messages::{Message, message};

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Question {
    held: Held,
    name: String,
    ends: Instant,
}

impl Player {
    pub(super) fn ask_question(&mut self, mut held: Held, toll: &Toll) {
        self.take_out(&mut held);
        self.withdraw_question();
        let mut lines = vec![message!("confirm.question", command = toll.name)];
        lines.extend((!toll.price.is_empty()).then(|| {
            toll.with_price(message!("confirm.price"), &Subject { arguments: &toll.arguments, ..self.subject() })
        }));
        lines.extend(toll.uses_left.map(|uses| message!("confirm.uses", uses = uses)));
        lines.push(message!("confirm.choices"));
        self.tell(&Message::lines(lines));
        self.lane.question = Some(Question { held, name: toll.name.clone(), ends: self.now.instant + PATIENCE }.into());
    }

    pub(in crate::player) fn answer_question(&mut self, is_confirmed: bool) {
        self.lane.question.take_if(|question| question.ends <= self.now.instant);
        match self.lane.question.take_if(|_| is_confirmed) {
            Some(question) => self.resume_with(Held { is_confirmed, ..question.held }),
            None if self.lane.question.is_none() => self.tell(&message!("confirm.nothing")),
            None => self.withdraw_question(),
        }
    }

    pub(in crate::player) fn withdraw_question(&mut self) {
        if let Some(question) = self.lane.question.take().filter(|question| question.ends > self.now.instant) {
            self.tell(&message!("command.cancelled", command = question.name));
        }
    }
}
