//! Validates the server, world and group names that routing uses.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::{Report, Settings, Source, Worlds, name};
use crate::routing::{Group, QueueSettings, Routes, WaitingPlace};
use crate::yaml::spelling;

/// Moves the server groups out of the settings, with every name in lower case.
pub fn groups(source: &Source, settings: &mut Settings, report: &mut Report) -> IndexMap<String, Group> {
    let mut groups = IndexMap::new();
    let servers: Vec<_> = settings.servers.keys().map(|name| name.to_lowercase()).collect();
    for (written, mut group) in std::mem::take(&mut settings.server_groups) {
        let key_path = ["server-groups", &written];
        if group.servers.is_empty() {
            report.error(source, &key_path, "a group needs `servers`, for example: `servers: [hub1, hub2]`");
        }
        let members = group.servers.iter().filter_map(|server| {
            report.check(source, &key_path, spelling::choose("server", server, servers.iter().map(String::as_str)))
        });
        group.servers = members.collect();
        groups.extend(report.check(source, &key_path, name("group", &written)).map(|name| (name, group)));
    }
    groups
}

/// A group may share its name only with a world that is on that group.
pub fn check_group_names(source: &Source, groups: &mut IndexMap<String, Group>, worlds: &Worlds, report: &mut Report) {
    groups.retain(|name, _| {
        let is_taken = worlds.named(name).is_some_and(|world| world.group.as_ref() != Some(name));
        if is_taken {
            let error = format!("`{name}` is already the name of a server or a world. Rename this group.");
            report.error(source, &["server-groups", name], error);
        }
        !is_taken
    });
}

pub fn routes(source: &Source, settings: &Settings, known: &[&str], report: &mut Report) -> Routes {
    let resolve = |key_path: &[&str], names: &[String], report: &mut Report| -> Vec<_> {
        let one = |(index, name): (usize, &String)| {
            let known = spelling::choose("server", name, known.iter().copied());
            report.check(source, &[key_path, &[&index.to_string()]].concat(), known)
        };
        names.iter().enumerate().filter_map(one).collect()
    };
    let fallbacks = match &settings.fallbacks {
        Some(names) => resolve(&["try"], names, report),
        None => settings.servers.keys().take(1).map(|name| name.to_lowercase()).collect(),
    };
    if fallbacks.is_empty() && report.errors.is_empty() {
        report.warnings.push(source.problem_at(
            &["try"],
            "there is no server to try, so players will wait in limbo. Add a server to `servers` and `try`.",
        ));
    }
    let listeners = settings.listeners.iter().enumerate().filter_map(|(index, listener)| {
        Some((
            listener.bind.clone(),
            resolve(&["listeners", &index.to_string(), "try"], listener.fallbacks.as_ref()?, report),
        ))
    });
    let listeners = listeners.collect();
    let hub = settings.hub.as_ref().map(|names| resolve(&["hub"], names, report));
    let forced_hosts = settings.forced_hosts.iter().filter_map(|(host, names)| {
        let key_path = ["forced-hosts", host];
        let names = resolve(&key_path, names, report);
        Some((report.check(source, &key_path, host.parse())?, names))
    });
    Routes { fallbacks, listeners, hub, forced_hosts: forced_hosts.collect() }
}

/// Every queue's settings, by its name.
pub fn queues(worlds: &Worlds, known: &[&str], report: &mut Report) -> HashMap<String, Arc<QueueSettings>> {
    let mut queues: HashMap<_, _> =
        worlds.all().map(|world| (world.server.clone(), QueueSettings::implied().into())).collect();
    for (world, queue, source) in
        worlds.all().filter_map(|world| Some((world, world.queue.as_ref()?, world.source.as_ref()?)))
    {
        report.check(source, &["queue"], queue.check());
        if let WaitingPlace::World(name) = &queue.wait {
            let is_behind =
                |place: &Arc<super::World>| [place.queue_name(), &place.server].contains(&world.queue_name());
            let choices = known.iter().copied().chain(["limbo", "here"]);
            report.check(source, &["queue", "wait"], spelling::choose("world", name, choices));
            if worlds.named(name).is_some_and(is_behind) {
                let error = format!(
                    "`{name}` is behind this same queue, so nobody could wait there. Use `limbo`, or a world on another server."
                );
                report.error(source, &["queue", "wait"], error);
            }
        }
        queues.insert(world.queue_name().to_owned(), queue.clone());
    }
    queues
}
