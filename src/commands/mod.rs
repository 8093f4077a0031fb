//! The proxy's commands: one list, for chat, the console and `gatehouse ctl`.

pub mod actions;
mod bcd;
mod cluster;
mod entry;
mod events;
mod hosting;
mod housekeeping;
mod menus;
mod money;
mod museum;
mod network;
mod perm;
mod players;
mod plugins;
pub mod probe;
mod proxy;
mod queue;
mod reload;
pub mod reports;
mod sender;
mod syntax;
mod upkeep;
mod variables;
pub mod web;
mod world;
mod write_limit;

use std::pin::Pin;
use std::sync::Arc;

pub use hosting::{Onlooker, Progress};
pub use network::Network;
pub use sender::Sender;
use serde::{Deserialize, Serialize};

use self::plugins::Plugins;
use self::syntax::{Arguments, Syntax};
use crate::config::{Config, World};
use crate::player::ShortName;
use crate::rules::permissions::nodes;
use crate::store::Audit;
use crate::text::messages::{Message, message};
use crate::yaml::spelling;

const ROOT: &str = "gatehouse";
const MAX_COMPLETIONS: usize = 100;
const OTHER_NAMES: [(&str, &str); 2] = [("!!qb", "backup"), ("zipextractor", "ze")];

/// The lines to show the sender. An error makes `gatehouse ctl` fail.
pub type Reply = Result<Vec<Message>, Vec<Message>>;
type Outcome = Result<Vec<Message>, Message>;

struct Command {
    name: &'static str,
    short_name: Claim,
    forms: &'static [Form],
}

/// What a command does about its short name, unless `command-names` says otherwise.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Claim {
    /// As Velocity does with the same name.
    Take,
    Yield,
    /// Only `/gatehouse <name>`.
    None,
}

struct Form {
    syntax: Syntax,
    node: &'static str,
    run: fn(Call) -> Pin<Box<dyn Future<Output = Outcome> + Send>>,
}

/// `form!("<player>", NODE, handler)`
macro_rules! form {
    ($syntax:expr, $node:expr, $handler:path) => {
        $crate::commands::Form {
            syntax: $crate::commands::Syntax($syntax),
            node: $node,
            run: |call| Box::pin($handler(call)),
        }
    };
}
use form;

/// One use of a command.
struct Call {
    network: Arc<Network>,
    /// As it was when the command began.
    config: Arc<Config>,
    sender: Sender,
    arguments: Arguments,
    /// The one that let the sender use this form.
    node: &'static str,
    onlooker: Option<Onlooker>,
    /// The whole of it, as it was typed.
    line: String,
}

impl Call {
    /// The line after its first words, with its quotes and spaces as they were.
    fn rest_after(&self, words: usize) -> &str {
        (0..words).fold(&self.line, |rest: &str, _| rest.split_once(' ').map_or("", |(_, rest)| rest.trim_start()))
    }

    fn world(&self) -> Result<&Arc<World>, Message> {
        self.world_named(self.arguments.get("world"))
    }

    fn world_named(&self, name: &str) -> Result<&Arc<World>, Message> {
        let worlds = &self.config.worlds;
        worlds.named(name).ok_or_else(|| message!("server.unknown", server = name).suggesting(name, worlds.names()))
    }

    /// The name of a world or a group, in lower case.
    fn destination(&self, argument: &str) -> Result<String, Message> {
        let name = self.arguments.get(argument).to_lowercase();
        let is_known = self.config.destinations().any(|known| known == name);
        if is_known {
            Ok(name)
        } else {
            Err(message!("server.unknown", server = name).suggesting(&name, self.config.destinations()))
        }
    }

    /// For a change that stores it in its own transaction.
    fn to_audit(&self) -> Audit {
        Audit::now(self.sender.name(), &self.line)
    }

    async fn audit(&self) -> Result<(), Message> {
        Ok(self.network.store.audit(self.to_audit()).await?)
    }
}

const HELP: Command = Command { name: "help", short_name: Claim::None, forms: &[form!("", nodes::PROXY_HELP, help)] };
static COMMANDS: &[Command] = &[
    HELP,
    players::SERVER,
    players::HUB,
    players::LIST,
    players::FIND,
    players::SEND,
    players::ALERT,
    players::KICK,
    queue::QUEUE,
    queue::JOIN,
    queue::VIP,
    world::WORLD,
    entry::BAN,
    entry::BAN_IP,
    entry::UNBAN,
    entry::BANLIST,
    entry::WHITELIST,
    entry::MAINTENANCE,
    perm::PERM,
    perm::YAPP,
    perm::PROMOTE,
    perm::DEMOTE,
    money::BALANCE,
    money::PAY,
    money::ECO,
    variables::VARIABLE,
    menus::OPEN,
    menus::ANSWER,
    menus::MENU,
    menus::REWARDS,
    hosting::backups::BACKUP,
    hosting::rwr::RWR,
    hosting::archives::ZE,
    museum::MUSEUM,
    bcd::BCD,
    bcd::CONFIRM,
    bcd::CANCEL,
    reload::RELOAD,
    web::WEB,
    web::BM,
    plugins::PLUGIN,
    proxy::CONSOLE,
    proxy::STATUS,
    probe::PROBE,
    proxy::TRACE,
    cluster::PROXIES,
    cluster::DRAIN,
    proxy::STOP,
    proxy::SHUTDOWN,
];

pub fn names() -> Vec<&'static str> {
    COMMANDS.iter().map(|command| command.name).collect()
}

/// Whether no plugin's command can have this name.
pub fn is_reserved(name: &str) -> bool {
    names()
        .into_iter()
        .chain(OTHER_NAMES.map(|(other, _)| other))
        .chain([ROOT])
        .any(|own| own.eq_ignore_ascii_case(name))
}

/// The names that players type, with `command-names` applied.
fn short_names(config: &Config, plugins: &Plugins) -> Arc<[ShortName]> {
    let nodes = |command: &Command| command.forms.iter().map(|form| form.node.to_owned()).collect::<Vec<_>>();
    let root = ShortName {
        name: ROOT.into(),
        command: String::new(),
        nodes: COMMANDS.iter().flat_map(nodes).collect(),
        yields: false,
    };
    let shorts = COMMANDS.iter().filter_map(|command| {
        let chosen = config.settings.command_names.iter().find(|(name, _)| name.eq_ignore_ascii_case(command.name));
        let (name, yields) = match chosen.map(|(_, short)| (short, spelling::boolean(short))) {
            Some((_, Some(false))) => return None,
            Some((_, Some(true))) => (command.name.to_owned(), false),
            Some((short, None)) => (short.trim_start_matches('/').to_lowercase(), false),
            None if command.short_name == Claim::None => return None,
            None => (command.name.to_owned(), command.short_name == Claim::Yield),
        };
        Some(ShortName { name, command: command.name.into(), nodes: nodes(command), yields })
    });
    let joins = config.logic.gateways.join_commands.iter().map(|join| ShortName {
        name: join.name.clone(),
        command: format!("{} {}", queue::JOIN.name, join.name),
        nodes: vec![join.permission.clone().unwrap_or_else(|| nodes::QUEUE_USE.into())],
        yields: false,
    });
    let menus = config.logic.menus.iter().flat_map(|menu| {
        menu.commands.iter().map(|name| ShortName {
            name: name.clone(),
            command: format!("{} {}", menus::OPEN.name, menu.name),
            nodes: vec![menu.permission.clone().unwrap_or_else(|| nodes::MENU_USE.into())],
            yields: false,
        })
    });
    let mut names: Vec<_> =
        [root].into_iter().chain(shorts).chain(joins).chain(menus).chain(plugins.short_names()).collect();
    // A name that the owner gave to another command beats a default one.
    names.sort_by_key(|short| short.name == short.command);
    names.into()
}

fn names_for(network: &Network, sender: &Sender) -> Vec<String> {
    sender.commands().map(|command| command.name.to_owned()).chain(network.plugins.command_names(sender)).collect()
}

pub async fn run(network: Arc<Network>, sender: Sender, line: &str, onlooker: Option<Onlooker>) -> Reply {
    let line = Some(sender.without_prefix(line).trim_end()).filter(|line| !line.is_empty()).unwrap_or(HELP.name);
    let (name, rest) = line.split_once(' ').unwrap_or((line, ""));
    let Some(command) = sender.find(name) else {
        if let Some(command) = network.plugins.command(name).filter(|command| command.is_for(&sender)) {
            return command.run(&sender, rest).await;
        }
        let known = names_for(&network, &sender);
        return Err(vec![
            message!("command.unknown", command = name).suggesting(name, known.iter().map(String::as_str)),
        ]);
    };
    let words = syntax::words(rest);
    let Some((form, arguments)) = sender.forms(command).find_map(|form| Some((form, form.syntax.parse(&words)?)))
    else {
        let nearest = sender.forms(command).map(|form| form.syntax.progress(&words)).max();
        let forms = sender.forms(command).filter(|form| Some(form.syntax.progress(&words)) == nearest);
        return Err(forms.map(|form| message!("command.usage", usage = sender.usage(command, form))).collect());
    };
    network.check_write_limit(&sender, form.node).map_err(|refusal| vec![refusal])?;
    (form.run)(Call {
        config: network.config(),
        network,
        sender,
        arguments,
        node: form.node,
        onlooker,
        line: line.to_owned(),
    })
    .await
    .map_err(|message| vec![message])
}

/// A reply as the console shows it.
#[derive(Deserialize, Serialize)]
pub struct Printed {
    pub succeeded: bool,
    pub lines: Vec<String>,
}

pub async fn run_on_console(network: Arc<Network>, line: &str, onlooker: Option<Onlooker>) -> Printed {
    let reply = run(network.clone(), Sender::Console, line, onlooker).await;
    let (Ok(messages) | Err(messages)) = &reply;
    // What players wrote may be in there, and must not steer the terminal.
    let plain = |message| {
        network
            .config()
            .messages
            .render_default(message)
            .to_string()
            .replace(|c: char| c.is_control() && c != '\n', " ")
    };
    Printed { succeeded: reply.is_ok(), lines: messages.iter().map(plain).collect() }
}

/// What the last word of a line could become.
pub async fn complete(network: &Network, sender: &Sender, line: &str) -> Vec<String> {
    let line = sender.without_prefix(line);
    let (before, partial) = line.rsplit_once(' ').unwrap_or(("", line));
    let words = syntax::words(before);
    let mut matches = Vec::new();
    match words.split_first() {
        None => matches = names_for(network, sender),
        Some((name, _))
            if let Some(command) = network.plugins.command(name).filter(|command| command.is_for(sender)) =>
        {
            matches = command.complete(sender, before.split_once(' ').map_or("", |(_, rest)| rest)).await;
        }
        Some((name, words)) => {
            let forms: Vec<_> = sender.find(name).into_iter().flat_map(|command| sender.forms(command)).collect();
            for expected in forms.iter().filter_map(|form| form.syntax.next(words)) {
                matches.extend(network.suggest(expected, words, partial).await);
            }
            let fitting = forms.iter().filter(|form| partial.starts_with('-') && form.syntax.progress(words) > 0);
            matches.extend(fitting.flat_map(|form| form.syntax.flags()).map(str::to_owned));
        }
    }
    matches.retain(|each| each.to_lowercase().starts_with(&partial.to_lowercase()));
    matches.sort_unstable();
    matches.dedup();
    matches.truncate(MAX_COMPLETIONS);
    matches
}

/// The forms of the command that was typed, or those of them that start with `[command]`.
async fn own_help(Call { sender, arguments, line, .. }: Call) -> Outcome {
    let (own, start) =
        (line.split(' ').next().and_then(|name| sender.find(name)), arguments.get("command").to_lowercase());
    let usages = own.into_iter().flat_map(|own| sender.forms(own).map(move |form| (own, form)));
    let chosen = usages.filter(|(_, form)| form.syntax.0.starts_with(&start));
    Ok(chosen.map(|(own, form)| message!("command.help", usage = sender.usage(own, form))).collect())
}

async fn help(Call { sender, network, .. }: Call) -> Outcome {
    let usages = sender.commands().flat_map(|command| sender.forms(command).map(|form| sender.usage(command, form)));
    Ok(usages.map(|usage| message!("command.help", usage = usage)).chain(network.plugins.help(&sender)).collect())
}
