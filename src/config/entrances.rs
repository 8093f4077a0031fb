//! Portals and join commands, the two ways into a world that world files define.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Report, Settings, Source, World, Worlds};
use crate::hosting::new_server::Environment;
use crate::lang::actions::{ActionKind, Actions};
use crate::lang::compiler::Compiler;
use crate::rules::portals::Portal;
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

#[derive(Debug)]
pub struct JoinCommand {
    /// The command's name, without the slash.
    pub name: String,
    pub world: String,
    pub permission: Option<String>,
    pub bypass_permission: Option<String>,
    /// The actions that run once the player has arrived.
    pub actions: Option<Actions>,
}

#[derive(Default)]
pub struct WorldEntrances {
    /// The portals, by the name of the world that contains them.
    portals: HashMap<String, Vec<Arc<Portal>>>,
    pub join_commands: Vec<JoinCommand>,
}

impl WorldEntrances {
    pub fn portals(&self, world: &World) -> &[Arc<Portal>] {
        self.portals.get(&world.name).map_or(&[], Vec::as_slice)
    }

    pub(super) fn load(settings: &Settings, worlds: &Worlds, compiler: &mut Compiler, report: &mut Report) -> Self {
        let mut entrances = Self::default();
        let consoles = &compiler.known_names.consoles;
        for (world, source) in worlds.distinct().filter_map(|world| Some((world, world.source.as_ref()?))) {
            let portal = |name: Option<&str>, written| {
                Portal::compile(name.unwrap_or_default(), written, world.dimension.is_some(), compiler).map(Arc::new)
            };
            let portals = Fields::of_map(&world.portals).and_then(|_| world.portals.each(portal));
            let portals = report.check(source, &["portals"], portals).unwrap_or_default();
            portals
                .iter()
                .for_each(|portal| check_destination(portal, world, source, worlds, settings, consoles, report));
            entrances.portals.insert(world.name.clone(), portals);

            let add =
                |name: Option<&str>, written| entrances.add_command(name.unwrap_or_default(), written, world, compiler);
            let added = Fields::of_map(&world.join_commands).and_then(|_| world.join_commands.each(add));
            report.check(source, &["join-commands"], added);
            report.take_notes(source, compiler);
        }
        for (world, source) in worlds.all().filter_map(|world| Some((world, world.source.as_ref()?))) {
            let needs_console = world.spawn.is_some()
                || world.environment != Environment::Normal
                || (!world.is_server_wide() && world.queue.is_some());
            if needs_console && !consoles.contains(&world.server) {
                let warning = format!(
                    "`{}` has no `rcon`, so players cannot be moved to this world's spawn or dimension. Add `rcon` to that server in proxy.yml.",
                    world.server
                );
                report.warn(source, &[if world.spawn.is_some() { "spawn" } else { "queue" }], warning);
            }
        }
        entrances
    }

    fn add_command(&mut self, name: &str, written: &Tree, world: &World, compiler: &mut Compiler) -> ParseResult<()> {
        let name = super::name("command", name.trim().trim_start_matches('/'))?;
        let mut fields = Fields::of_map(written)?;
        if name == "gatehouse" || self.join_commands.iter().any(|other| other.name == name) {
            return Err(ParseError::new(format!("`{name}` is the name of another command. Choose a different name.")));
        }
        self.join_commands.push(JoinCommand {
            name,
            world: world.name.clone(),
            permission: fields.setting(&["permission"])?,
            bypass_permission: fields.setting(&["bypass-permission"])?,
            actions: fields.named(&["actions"], |written| Actions::compile(written, compiler))?,
        });
        fields.finish()
    }
}

fn check_destination(
    portal: &Portal,
    world: &World,
    source: &Source,
    worlds: &Worlds,
    settings: &Settings,
    consoles: &[String],
    report: &mut Report,
) {
    let problem = |key, message: String| source.problem_at(&["portals", &portal.name, key], message);
    match &portal.destination {
        Some(ActionKind::Transfer(to)) if to.world.is_some() && settings.transfer_secret.is_none() => {
            report.errors.push(problem(
                "transfer",
                "a transfer to a world on another network needs a `transfer-secret`. Set the same secret in the proxy.yml of both networks.".into(),
            ));
        }
        Some(ActionKind::Connect(name)) => {
            let Some(target) = worlds.named(name).filter(|target| target.spawn.is_none()) else { return };

            if target.name == world.name || (target.server == world.server && target.dimension.is_none()) {
                report
                    .errors
                    .push(problem("world", format!("`{name}` is on this same server and has no `spawn`, so this portal leads nowhere. Add a `spawn` to that world.")));
            } else if !target.is_server_wide() && !consoles.contains(&target.server) {
                let warning = format!(
                    "`{}` has no `rcon`, so players cannot be moved to the dimension of `{name}`. Add `rcon` to that server in proxy.yml.",
                    target.server
                );
                report.warnings.push(problem("world", warning));
            }
        }
        _ => {}
    }
}
