//! The warm-up before a command, and what interrupts it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::HeldCommand;
use crate::player::{Output, Overlay, Player, PlayerTask};
use crate::protocol::geometry::{Point, distance};
use crate::protocol::tracking::GameMode;
use crate::rules::commands::{Interruption, Pattern, Rule};
use crate::rules::permissions::nodes;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// A shorter distance is only a push, or the end of a step.
const MAX_MOVE_DISTANCE: f64 = 0.5;
const COUNTDOWN_INTERVAL: Duration = Duration::from_secs(1);

pub struct Warmup {
    pub held: HeldCommand,
    pub rule: Arc<Rule>,
    ends: Instant,
    next_countdown: Instant,
    snapshot: PlayerSnapshot,
}

#[derive(Clone, Copy, Default)]
struct PlayerSnapshot {
    position: Option<Point>,
    sneaking: bool,
    sprinting: bool,
    damage_count: u32,
    game_mode: Option<GameMode>,
    is_dead: bool,
}

impl Warmup {
    pub fn deadline(&self) -> Instant {
        self.ends.min(self.next_countdown)
    }
}

impl PlayerSnapshot {
    fn changes_since(self, before: Self) -> impl Iterator<Item = Interruption> {
        // A player who has entered a vehicle has no known position, which counts as moving.
        let has_moved = before
            .position
            .is_some_and(|start| self.position.is_none_or(|now| distance(start, now) > MAX_MOVE_DISTANCE));
        let changes = [
            (self.damage_count != before.damage_count, Interruption::Damage),
            (self.game_mode != before.game_mode, Interruption::GameMode),
            (self.sneaking && !before.sneaking, Interruption::Sneak),
            (self.sprinting && !before.sprinting, Interruption::Sprint),
            (has_moved, Interruption::Move),
        ];
        changes.into_iter().filter_map(|(has_changed, cause)| has_changed.then_some(cause))
    }
}

fn explain(cause: Interruption, command: &str) -> Message {
    match cause {
        Interruption::Move => message!("warmup.moved", command = command),
        Interruption::Sneak => message!("warmup.sneaked", command = command),
        Interruption::Sprint => message!("warmup.sprinted", command = command),
        Interruption::Damage => message!("warmup.hurt", command = command),
        Interruption::GameMode => message!("warmup.changed-mode", command = command),
    }
}

impl Player {
    fn snapshot(&self) -> PlayerSnapshot {
        self.host.backend_session().map(|backend_session| &backend_session.tracker.body).map_or_else(
            PlayerSnapshot::default,
            |body| PlayerSnapshot {
                position: body.pose().map(|pose| pose.position),
                sneaking: body.sneaking,
                sprinting: body.sprinting,
                damage_count: body.damage_count,
                game_mode: body.game_mode,
                is_dead: body.is_dead,
            },
        )
    }

    pub(super) fn start_warmup(&mut self, mut held: HeldCommand, rule: Arc<Rule>) {
        if let Some(other) = &self.chat_queue.warmup {
            return self.refuse(held, Some(message!("command.warming-up", command = other.rule.pattern.name())));
        }
        if !self.is_chained(&held) {
            self.remove_from_stream(&mut held);
        }
        let length = rule.warmup.unwrap_or_default();
        self.tell(&message!("command.warmup", command = rule.pattern.name(), time = length));
        self.run_on_console(
            rule.effects
                .iter()
                .map(|effect| {
                    let seconds = effect.duration.unwrap_or(length).0.as_secs_f64().ceil().min(1e6);
                    format!("effect give {} minecraft:{} {seconds} {}", self.name(), effect.name, effect.amplifier)
                })
                .collect(),
        );
        self.chat_queue.warmup = Some(
            Warmup {
                held,
                rule,
                ends: self.now.instant + length.0,
                next_countdown: self.now.instant,
                snapshot: self.snapshot(),
            }
            .into(),
        );
        if self.blocks_containers_in_warmup() {
            self.close_backend_window();
        }
        self.tick_warmup();
    }

    pub(in crate::player) fn run_on_console(&mut self, commands: Vec<String>) {
        if let Some(backend_session) = self
            .host
            .backend_session()
            .filter(|backend_session| !commands.is_empty() && !backend_session.dimension.is_empty())
        {
            self.outbox.push(Output::Task(PlayerTask::Console(backend_session.server.clone(), commands)));
        }
    }

    pub(in crate::player) fn blocks_containers_in_warmup(&self) -> bool {
        self.chat_queue.warmup.as_ref().is_some_and(|warmup| warmup.rule.options.blocks_containers)
            && !self.access.has(nodes::BYPASS_CONTAINERS)
    }

    pub(in crate::player) fn tick_warmup(&mut self) {
        let now = self.now.instant;
        if self.chat_queue.deadline().is_none_or(|due| due > now) {
            return;
        }
        if let Some(warmup) = self.chat_queue.warmup.take_if(|warmup| warmup.ends <= now) {
            // The command is checked again, because its permissions or conditions may have changed during the warm-up.
            self.check_command(HeldCommand { is_warmed_up: true, ..warmup.held });
            self.resume_chat_queue();
        } else if let Some(warmup) = &mut self.chat_queue.warmup {
            warmup.next_countdown = now + COUNTDOWN_INTERVAL;
            let count =
                message!("warmup.countdown", command = warmup.rule.pattern.name(), time = Period(warmup.ends - now));
            self.show(Overlay::ActionBar(self.render(&count)));
        }
    }

    pub(in crate::player) fn check_warmup_interruptions(&mut self) {
        let Some(warmup) = &self.chat_queue.warmup else { return };
        let now = self.snapshot();
        let before = warmup.snapshot;
        let command = warmup.rule.pattern.name();
        let counts = |cause: &Interruption| {
            warmup.rule.options.cancel_warmup_on.contains(cause)
                && !self.access.has(&format!("{}{cause:?}", nodes::BYPASS_CANCEL))
        };
        let reason = now.changes_since(before).find(counts).map(|cause| explain(cause, &command));
        match (
            reason.or(now.is_dead.then(|| message!("command.cancelled", command = command))),
            &mut self.chat_queue.warmup,
        ) {
            (Some(reason), _) => self.cancel_warmup(reason),
            (None, Some(warmup)) => {
                warmup.snapshot = PlayerSnapshot { position: before.position.or(now.position), ..now }
            }
            (None, None) => {}
        }
    }

    pub(in crate::player) fn cancel_warmup_of(&mut self, pattern: Option<&Pattern>) {
        if let Some(warmup) = self
            .chat_queue
            .warmup
            .as_ref()
            .filter(|warmup| pattern.is_none_or(|pattern| pattern.includes(&warmup.rule.pattern)))
        {
            self.cancel_warmup(message!("command.cancelled", command = warmup.rule.pattern.name()));
        }
    }

    fn cancel_warmup(&mut self, reason: Message) {
        let Some(Warmup { held, rule, .. }) = self.chat_queue.warmup.take().map(|warmup| *warmup) else { return };
        let cleared = rule.effects.iter().filter(|_| rule.options.clears_effects);
        self.run_on_console(
            cleared.map(|effect| format!("effect clear {} minecraft:{}", self.name(), effect.name)).collect(),
        );
        self.refuse(held, Some(reason));
        self.resume_chat_queue();
    }
}
