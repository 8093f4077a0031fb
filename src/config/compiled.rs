//! Compiles the conditions, actions and texts of every config file against the names that the config defines.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::entrances::WorldEntrances;
use super::files::ConfigFiles;
use super::packet_rules::{self, PacketRule};
use super::plugins::PluginSet;
use super::{Report, Settings, Source, Worlds, name, name_from_file};
use crate::lang::compiler::{Compiler, KnownNames};
use crate::lang::money::{Currency, MAX_DECIMALS};
use crate::menus::Menu;
use crate::protocol::tracking::{TrackedFacts, TrackingNeeds};
use crate::rules::ActionCheck;
use crate::rules::commands::CommandRules;
use crate::rules::display_names::{self, NameFormats};
use crate::rules::restrictions::Category;
use crate::yaml::tree::Tree;

pub struct CompiledRules {
    pub known_names: KnownNames,
    pub commands: CommandRules,
    pub menus: Vec<Arc<Menu>>,
    pub labels: NameFormats,
    pub entrances: WorldEntrances,
    /// Whether any condition or text reads a balance that a backend keeps.
    pub reads_backend_balance: bool,
    /// For a server that a reload has removed while players are still on it.
    on_any_server: ServerRules,
    by_server: HashMap<String, ServerRules>,
}

/// What the rules that apply on one server require.
pub struct ServerRules {
    /// The game state to track.
    pub needs: Arc<TrackingNeeds>,
    /// In the order in which they run.
    pub checks: Arc<[ActionCheck]>,
    /// The first setting that cannot be enforced without reading a player's packets.
    pub first_setting: Option<String>,
}

impl ServerRules {
    /// `needs` is what the conditions, actions and placeholders of the whole config need.
    fn new(rules: Vec<PacketRule>, needs: &TrackingNeeds) -> Self {
        let facts = needs.facts | rules.iter().map(|rule| rule.facts).collect();
        // A warm-up that is under way outlasts the reload that removes its rule.
        let checks: BTreeSet<_> =
            rules.iter().filter_map(|rule| rule.check).chain([ActionCheck::WarmupContainers]).collect();
        Self {
            needs: Arc::new(TrackingNeeds { facts, ..needs.clone() }),
            checks: checks.into_iter().collect(),
            first_setting: rules.into_iter().next().map(|rule| rule.setting),
        }
    }
}

impl CompiledRules {
    pub fn menu(&self, name: &str) -> Option<&Arc<Menu>> {
        self.menus.iter().find(|menu| menu.name == name.to_lowercase())
    }

    pub fn on_server(&self, server: &str) -> &ServerRules {
        self.by_server.get(server).unwrap_or(&self.on_any_server)
    }

    pub(super) fn load(
        files: &ConfigFiles,
        source: &Source,
        settings: &Settings,
        worlds: &Worlds,
        server_groups: Vec<String>,
        plugins: &PluginSet,
        report: &mut Report,
    ) -> Self {
        let mut menu_files =
            report.keep(files.list_yaml_files(&source.path.with_file_name("menus"))).unwrap_or_default();
        let has_files = settings.servers.values().any(|server| server.process.is_some() || server.folder.is_some());
        let defaults = super::menus::shipped(source).filter(|_| has_files).chain(plugins.menus().cloned());
        let files = &super::menus::with_defaults(files, defaults, &mut menu_files);
        let servers = || settings.servers.iter().map(|(name, server)| (name.to_lowercase(), server));
        let known_names = KnownNames {
            currencies: settings
                .currencies
                .iter()
                .filter_map(|(name, written)| currency(source, name, written, report))
                .collect(),
            regions: worlds.regions().cloned().collect(),
            worlds: worlds.names().map(str::to_owned).collect(),
            servers: servers().map(|(name, _)| name).collect(),
            server_groups,
            provided: plugins.provided.clone(),
            shares_permissions: settings.permissions.luckperms.url.is_some(),
            consoles: servers().filter(|(_, server)| server.has_console()).map(|(name, _)| name).collect(),
            menus: menu_files.iter().filter_map(|path| name_from_file("menu", path).ok()).collect(),
        };
        super::currencies::check_backends(source, settings, &known_names, report);
        let mut compiler = Compiler::new(&known_names);
        for package in &plugins.packages {
            let unknown =
                package.manifest.uses.iter().filter_map(|name| compiler.placeholder(&name.to_lowercase()).err());
            report.warnings.extend(unknown.map(|why| package.problem("uses", why)));
        }

        let commands = super::command_rules::load(source, settings, worlds, &mut compiler, report);

        let entrances = WorldEntrances::load(settings, worlds, &mut compiler, report);
        let menus = super::menus::load(files, &menu_files, &entrances, &mut compiler, report);
        let mut label = |key: &str, written: &Option<Tree>| {
            let compiled = display_names::compile(written.as_ref()?, key == "chat-format", &mut compiler);
            report.check(source, &["permissions", key], compiled)
        };
        let permissions = &settings.permissions;
        let labels = NameFormats {
            chat: label("chat-format", &permissions.chat_format),
            tab_list: label("tab-list-format", &permissions.tab_list_format),
        };

        let reads_backend_balance = compiler.backend_balance_reads > 0;
        report.take_notes(source, &mut compiler);

        let Compiler { mut needs, uses_any_console, .. } = compiler;
        if worlds.all().any(|world| world.reset.is_some()) {
            // The position is needed to return a player to where they were, and to tell who is in a region that is
            // reset.
            needs.facts |= TrackedFacts::POSE;
        }
        if uses_any_console || permissions.deny.contains(&Category::Damage) {
            for (name, _) in servers().filter(|(_, server)| !server.has_console()) {
                let warning = format!(
                    "`{name}` has no `rcon`, so actions that need its console will fail there. Add `rcon` to this server."
                );
                report.warnings.push(source.problem_at(&["servers", &name], warning));
            }
        }

        report.warnings.extend(
            worlds
                .all()
                .flat_map(|world| super::museums::warnings(world, known_names.consoles.contains(&world.server))),
        );
        let rules_on = |server: &str| {
            ServerRules::new(packet_rules::on_server(server, settings, worlds, &commands, &entrances), &needs)
        };
        let by_server = known_names.servers.iter().map(|server| (server.clone(), rules_on(server))).collect();
        let on_any_server = rules_on("");
        Self { known_names, commands, menus, labels, entrances, reads_backend_balance, on_any_server, by_server }
    }
}

/// Returns the currency even if its settings are wrong, so that its name is known.
fn currency(source: &Source, written_name: &str, written: &Currency, report: &mut Report) -> Option<Currency> {
    let key_path = ["currencies", written_name];
    let name = report.check(source, &key_path, name("currency", written_name))?;
    let currency = Currency { name, ..written.clone() };
    if currency.decimals > MAX_DECIMALS {
        report.error(
            source,
            &key_path,
            format!("a currency has at most {MAX_DECIMALS} decimal places. Lower `decimals`."),
        );
    }
    report.check(source, &key_path, currency.parse(&currency.starting.to_string()));
    Some(currency)
}
