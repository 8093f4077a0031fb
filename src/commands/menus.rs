//! Commands that open menus, and that retry or dismiss card draw rewards.

use std::sync::Arc;

use super::common_arguments::LOCAL_PLAYER;
use super::{Argument, Command, CommandCall, CommandResult, ShortNamePolicy, Topic, form};
use crate::menus::Menu;
use crate::player::{MenuRequest, PlayerHandle, Trigger};
use crate::rules::permissions::nodes::{MENU_ADMIN, MENU_REWARDS, MENU_USE};
use crate::services::actions::ActionRunner;
use crate::text::messages::{Message, message};

const MAX_LISTED: u32 = 50;

/// A menu without a command cannot be opened by name, because that would skip the checks that normally lead to it.
const MENU_WITH_COMMAND: Argument<Arc<Menu>> = Argument::new("menu", "help.argument.menu", |call, name| {
    let menu = call.config.logic.menu(name).filter(|menu| !menu.commands.is_empty());
    Ok(menu.ok_or_else(|| message!("menu.unknown", menu = name))?.clone())
});
const ANY_MENU: Argument<Arc<Menu>> = Argument::new("menu", "help.argument.menu", |call, name| {
    let known = call.config.logic.known_names.menus.iter().map(String::as_str);
    let unknown = || message!("menu.unknown", menu = name).suggesting(name, known);
    Ok(call.config.logic.menu(name).ok_or_else(unknown)?.clone())
})
.completing(|line| line.config.logic.known_names.menus.clone());
const MENU_ARGUMENTS: Argument<String> = Argument::text("arguments", "help.argument.menu-arguments").rest();
const TEXT: Argument<String> = Argument::text("text", "help.argument.answer").rest();
const RETRY_OR_DISMISS: Argument<bool> = Argument::choice("retry|dismiss", |_, word| Ok(word == "retry"));
const REWARD: Argument<i64> = Argument::new("number", "help.argument.reward", |_, number| {
    number.trim_start_matches('#').parse().map_err(|_| message!("rewards.unknown", number = number).into())
});

/// A menu's own commands are aliases of this command.
pub const OPEN: Command = Command {
    name: "open",
    topic: Topic::Menus,
    description: "help.open",
    short_name: ShortNamePolicy::None,
    forms: &[form!([MENU_WITH_COMMAND, [MENU_ARGUMENTS]], MENU_USE, open_own).help("help.open", "open shop")],
};

pub const ANSWER: Command = Command {
    name: "answer",
    topic: Topic::Menus,
    description: "help.answer",
    short_name: ShortNamePolicy::None,
    forms: &[form!([TEXT], MENU_USE, answer).help("help.answer", "answer My new home")],
};

pub const MENU: Command = Command {
    name: "menu",
    topic: Topic::Menus,
    description: "help.menu",
    short_name: ShortNamePolicy::None,
    forms: &[
        form!(["list"], MENU_ADMIN, list).help("help.menu.list", "menu list"),
        form!(["open", ANY_MENU, LOCAL_PLAYER, [MENU_ARGUMENTS]], MENU_ADMIN, open_for)
            .help("help.menu.open", "menu open shop Alex"),
    ],
};

pub const REWARDS: Command = Command {
    name: "rewards",
    topic: Topic::Menus,
    description: "help.rewards",
    short_name: ShortNamePolicy::None,
    forms: &[
        form!([], MENU_REWARDS, rewards).help("help.rewards.list", "rewards"),
        form!([RETRY_OR_DISMISS, REWARD], MENU_REWARDS, resolve_reward)
            .help("help.rewards.resolve", "rewards retry 12"),
    ],
};

impl CommandCall {
    pub(super) fn actions_for(&self, player: Arc<PlayerHandle>) -> ActionRunner {
        ActionRunner::new(self.services.clone(), player, Trigger::default())
    }

    /// Opens a menu for the sender.
    pub(super) async fn open_menu(&self, name: &str, arguments: Vec<String>) -> CommandResult {
        let opened = self.actions_for(self.player()?.clone()).open_menu(name, arguments).await;
        match opened.err().and_then(|error| error.unless_silent()) {
            Some(error) => Err(error.into()),
            None => Ok(Vec::new()),
        }
    }
}

async fn open_own(call: CommandCall) -> CommandResult {
    let menu = call.get(MENU_WITH_COMMAND)?;
    call.open_menu(&menu.name, call.each(MENU_ARGUMENTS)?).await
}

async fn open_for(call: CommandCall) -> CommandResult {
    let player = call.get(LOCAL_PLAYER)?;
    let menu = call.get(ANY_MENU)?;
    call.actions_for(player.clone()).open_menu(&menu.name, call.each(MENU_ARGUMENTS)?).await.map_err(|error| {
        let reason = error.unless_silent().map(|error| call.report(error.into()));
        reason.into_iter().fold(message!("menu.not-opened", menu = menu.name, player = player.name()), Message::then)
    })?;
    Ok(vec![message!("menu.opened", menu = menu.name, player = player.name())])
}

async fn answer(call: CommandCall) -> CommandResult {
    call.player()?.send(MenuRequest::Answer(call.verbatim(TEXT)?.into()).into()).await;
    Ok(Vec::new())
}

async fn list(call: CommandCall) -> CommandResult {
    let line = |menu: &Arc<Menu>| {
        let commands: Vec<_> = menu.commands.iter().map(|command| format!("/{command}")).collect();
        message!("menu.listed", menu = menu.name, commands = commands.join(" "))
    };
    let lines: Vec<_> = call.config.logic.menus.iter().map(line).collect();
    Ok(if lines.is_empty() { vec![message!("menu.none")] } else { lines })
}

async fn rewards(call: CommandCall) -> CommandResult {
    let mut lines = Vec::new();
    for reward in call.services.store.outstanding_rewards(MAX_LISTED).await? {
        let line = message!(
            "rewards.listed",
            number = reward.id,
            player = reward.name,
            origin = reward.origin,
            command = reward.command
        );
        lines.push(if reward.is_in_doubt { message!("rewards.in-doubt") } else { message!("rewards.due") }.then(line));
    }
    Ok(if lines.is_empty() { vec![message!("rewards.none")] } else { lines })
}

async fn resolve_reward(call: CommandCall) -> CommandResult {
    let is_due = call.get(RETRY_OR_DISMISS)?;
    let id = call.get(REWARD)?;
    let number = call.text(REWARD)?;
    let unknown = || message!("rewards.unknown", number = number);
    let owner = call.services.store.resolve_reward(id, is_due, call.audit_entry()).await?.ok_or_else(unknown)?;
    if let Some(player) = call.services.players.with_id(owner).filter(|_| is_due) {
        call.services.tasks.spawn(call.actions_for(player).deliver_rewards());
    }
    Ok(vec![if is_due { message!("rewards.retried", number = id) } else { message!("rewards.dismissed", number = id) }])
}
