//! Commands that open menus, and that retry or dismiss card draw rewards.

use std::sync::Arc;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::menus::Menu;
use crate::player::{MenuRequest, PlayerHandle, Trigger};
use crate::rules::permissions::nodes::{MENU_ADMIN, MENU_REWARDS, MENU_USE};
use crate::services::CommandResult;
use crate::services::actions::ActionRunner;
use crate::text::messages::{Message, message};

const MAX_LISTED: u32 = 50;

/// A menu's own commands are aliases of this command.
pub const OPEN: Command = Command {
    name: "open",
    short_name: ShortNamePolicy::None,
    forms: &[form!("<menu-name> [arguments...]", MENU_USE, open_own)],
};

pub const ANSWER: Command =
    Command { name: "answer", short_name: ShortNamePolicy::None, forms: &[form!("<text...>", MENU_USE, answer)] };

pub const MENU: Command = Command {
    name: "menu",
    short_name: ShortNamePolicy::None,
    forms: &[form!("list", MENU_ADMIN, list), form!("open <menu> <player> [arguments...]", MENU_ADMIN, open_for)],
};

pub const REWARDS: Command = Command {
    name: "rewards",
    short_name: ShortNamePolicy::None,
    forms: &[form!("", MENU_REWARDS, rewards), form!("retry|dismiss <number>", MENU_REWARDS, resolve_reward)],
};

impl CommandCall {
    async fn open(&self, menu: &Menu, player: &Arc<PlayerHandle>) -> Result<(), Option<Message>> {
        let arguments = self.arguments.all("arguments").map(str::to_owned).collect();
        ActionRunner::new(self.services.clone(), player.clone(), Trigger::default())
            .open_menu(&menu.name, arguments)
            .await
            .map_err(|error| error.unless_silent().map(Message::from))
    }
}

/// A menu without a command cannot be opened this way, because that would skip the checks that normally lead to it.
async fn open_own(call: CommandCall) -> CommandResult {
    let name = call.arguments.get("menu-name");
    let menu = call.config.logic.menu(name).filter(|menu| !menu.commands.is_empty());
    let opened = call.open(menu.ok_or_else(|| message!("menu.unknown", menu = name))?, call.player()?).await;
    opened.err().flatten().map_or(Ok(Vec::new()), Err)
}

async fn open_for(call: CommandCall) -> CommandResult {
    let name = call.arguments.get("menu");
    let player = call.services.directory.local(call.arguments.get("player"))?;
    let known = call.config.logic.known_names.menus.iter().map(String::as_str);
    let menu =
        call.config.logic.menu(name).ok_or_else(|| message!("menu.unknown", menu = name).suggesting(name, known))?;
    call.open(menu, &player).await.map_err(|reason| {
        reason.into_iter().fold(message!("menu.not-opened", menu = menu.name, player = player.name()), Message::then)
    })?;
    Ok(vec![message!("menu.opened", menu = menu.name, player = player.name())])
}

async fn answer(call: CommandCall) -> CommandResult {
    call.player()?.send(MenuRequest::Answer(call.rest_after(1).into()).into()).await;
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
    let number = call.arguments.get("number");
    let is_due = call.arguments.get("retry|dismiss") == "retry";
    let unknown = || message!("rewards.unknown", number = number);
    let id = number.trim_start_matches('#').parse().map_err(|_| unknown())?;
    let owner = call.services.store.resolve_reward(id, is_due, call.audit_entry()).await?.ok_or_else(unknown)?;
    if let Some(player) = call.services.players.with_id(owner).filter(|_| is_due) {
        call.services
            .tasks
            .spawn(ActionRunner::new(call.services.clone(), player, Trigger::default()).deliver_rewards());
    }
    Ok(vec![if is_due { message!("rewards.retried", number = id) } else { message!("rewards.dismissed", number = id) }])
}
