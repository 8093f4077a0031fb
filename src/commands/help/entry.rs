//! What the help knows about a command, whether it is built in or comes from the config or a plugin.

use crate::commands::{COMMANDS, Command, Topic, prefix_for};
use crate::config::Config;
use crate::rules::permissions::nodes;
use crate::services::plugins::PluginHelp;
use crate::services::{Sender, Services};
use crate::text::messages::{Message, message};

pub struct HelpEntry {
    pub topic: Topic,
    /// The command's own name, and then its other names. None has a slash.
    pub names: Vec<String>,
    /// What the list shows, such as `/gatehouse ban`.
    pub label: String,
    pub description: Message,
    /// The forms that the sender may use.
    pub forms: Vec<FormHelp>,
}

#[derive(Default)]
pub struct FormHelp {
    /// The whole usage line, as this sender types it.
    pub usage: String,
    pub description: Option<Message>,
    /// Each argument as it appears in the usage line, with its description.
    pub arguments: Vec<(String, Message)>,
    pub permissions: Vec<String>,
    pub example: Option<String>,
}

/// Returns the commands that the sender may use, sorted by topic.
pub fn all(services: &Services, sender: &Sender) -> Vec<HelpEntry> {
    let short_names = services.settings.current().short_names.clone();
    let built_in = COMMANDS.iter().filter(|command| command.is_for(sender)).map(|command| {
        let mut entry = HelpEntry::built_in(command, sender);
        let renamed = short_names.iter().filter(|short| short.command == command.name && short.name != command.name);
        entry.names.extend(renamed.map(|short| short.name.clone()));
        entry
    });
    let plugins = services.plugins.help(sender).into_iter().map(|help| HelpEntry::of_plugin(help, sender));
    let mut entries: Vec<_> =
        from_config(&services.config(), sender).into_iter().chain(plugins).chain(built_in).collect();
    entries.sort_by_key(|entry| entry.topic);
    entries
}

/// Returns the join commands and the menus' commands.
fn from_config(config: &Config, sender: &Sender) -> Vec<HelpEntry> {
    let entry = |names: Vec<String>, arguments: &[String], description: Message, base: &str, own: Option<&String>| {
        let permissions: Vec<_> = [base.to_owned()].into_iter().chain(own.cloned()).collect();
        let usage = arguments.iter().fold(format!("/{}", names.first()?), |usage, name| format!("{usage} <{name}>"));
        permissions.iter().all(|node| sender.may(node)).then(|| HelpEntry {
            topic: Topic::Network,
            names,
            label: usage.clone(),
            description: description.clone(),
            forms: vec![FormHelp { usage, description: Some(description), permissions, ..FormHelp::default() }],
        })
    };
    let joins = config.logic.entrances.join_commands.iter().filter_map(|join| {
        let description = message!("help.list.join-command", world = join.world);
        entry(vec![join.name.clone()], &[], description, nodes::QUEUE_USE, join.permission.as_ref())
    });
    let menus = config.logic.menus.iter().filter_map(|menu| {
        let description = message!("help.list.menu-command", menu = menu.name);
        entry(menu.commands.clone(), &menu.arguments, description, nodes::MENU_USE, menu.permission.as_ref())
    });
    joins.chain(menus).collect()
}

impl HelpEntry {
    pub fn built_in(command: &Command, sender: &Sender) -> Self {
        let prefix = prefix_for(sender);
        let forms = command.forms_for(sender).map(|form| {
            let arguments =
                form.syntax.0.iter().filter_map(|part| Some((part.to_string(), Message::new(part.description?))));
            FormHelp {
                usage: format!("{prefix}{}", command.usage(form.syntax.0)),
                description: Some(Message::new(form.description)),
                arguments: arguments.collect(),
                permissions: vec![form.node.to_owned()],
                example: Some(format!("{prefix}{}", form.example)),
            }
        });
        Self {
            topic: command.topic,
            names: vec![command.name.to_owned()],
            label: format!("{prefix}{}", command.name),
            description: Message::new(command.description),
            forms: forms.collect(),
        }
    }

    fn of_plugin(PluginHelp { plugin, names, usages }: PluginHelp, sender: &Sender) -> Self {
        let forms: Vec<_> = usages
            .into_iter()
            .map(|usage| FormHelp {
                usage: usage.format_for(sender),
                description: usage.description.map(|text| text.0),
                permissions: usage.permissions,
                ..FormHelp::default()
            })
            .collect();
        // A plugin describes each form, and not the command as a whole.
        let (label, description) = match &forms[..] {
            [only] => (only.usage.clone(), only.description.clone()),
            _ => (forms.first().and_then(|form| form.usage.split(' ').next()).unwrap_or_default().to_owned(), None),
        };
        let description = description.unwrap_or_else(|| message!("help.list.plugin-command", plugin = plugin));
        Self { topic: Topic::Plugins, names, label, description, forms }
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.names.iter().any(|own| own.to_lowercase() == name.to_lowercase())
    }

    pub fn name(&self) -> &str {
        self.names.first().map_or("", String::as_str)
    }
}

impl Topic {
    pub fn title(self) -> Message {
        match self {
            Self::Network => message!("help.topic.network"),
            Self::Plugins => message!("help.topic.plugins"),
            Self::Servers => message!("help.topic.servers"),
            Self::Money => message!("help.topic.money"),
            Self::Players => message!("help.topic.players"),
            Self::Access => message!("help.topic.access"),
            Self::Permissions => message!("help.topic.permissions"),
            Self::Worlds => message!("help.topic.worlds"),
            Self::Rules => message!("help.topic.rules"),
            Self::Menus => message!("help.topic.menus"),
            Self::Proxy => message!("help.topic.proxy"),
        }
    }
}
