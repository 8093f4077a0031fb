//! Validates the server, world and group names that routing uses.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::{Report, Settings, Source, Worlds, name};
use crate::routing::{Group, QueueSettings, Routes, WaitingPlace};
use crate::yaml::spelling;

/// Moves the server groups out of the settings, with every name in lower case.
pub fn groups(
    source: &Source,
    settings: &mut Settings,
    worlds: &Worlds,
    report: &mut Report,
) -> IndexMap<String, Group> {
    let mut groups: IndexMap<_, _> = IndexMap::new();
    let servers: Vec<_> = settings.servers.keys().map(|name| name.to_lowercase()).collect();
    for (written, mut group) in std::mem::take(&mut settings.server_groups) {
        let member = |server: &String| spelling::choose("server", server, servers.iter().map(String::as_str));
        let checked = name("group", &written).and_then(|name| {
            group.servers = group.servers.iter().map(member).collect::<Result<_, _>>()?;
            match worlds.named(&name) {
                Some(_) => Err(format!("`{written}` is the name of a server or a world already")),
                None if group.servers.is_empty() => Err("a group needs `servers`".into()),
                None => Ok((name, group)),
            }
        });
        groups.extend(report.keep(checked.map_err(|why| source.problem_at(&["server-groups", &written], why))));
    }
    groups
}

pub fn routes(source: &Source, settings: &Settings, known: &[&str], report: &mut Report) -> Routes {
    let resolve = |key_path: &[&str], names: &[String], report: &mut Report| -> Vec<_> {
        let one = |(index, name): (usize, &String)| {
            let problem = |why| source.problem_at(&[key_path, &[&index.to_string()]].concat(), why);
            report.keep(spelling::choose("server", name, known.iter().copied()).map_err(problem))
        };
        names.iter().enumerate().filter_map(one).collect()
    };
    let fallbacks = match &settings.fallbacks {
        Some(names) => resolve(&["try"], names, report),
        None => settings.servers.keys().take(1).map(|name| name.to_lowercase()).collect(),
    };
    if fallbacks.is_empty() && report.errors.is_empty() {
        report.warnings.push(source.problem_at(&["try"], "there is no server to try, so players will wait in limbo"));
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
        Some((report.keep(host.parse().map_err(|why: String| source.problem_at(&key_path, why)))?, names))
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
        report.keep(queue.check().map_err(|mistake| source.locate(mistake.under("queue"))));
        if let WaitingPlace::World(name) = &queue.wait {
            let is_behind =
                |place: &Arc<super::World>| [place.queue_name(), &place.server].contains(&world.queue_name());
            let checked =
                spelling::choose("world", name, known.iter().copied().chain(["limbo", "here"])).and_then(|_| {
                    let mistake = || format!("`{name}` is behind this same queue, so nobody could wait there");
                    worlds.named(name).is_none_or(|place| !is_behind(place)).then_some(()).ok_or_else(mistake)
                });
            report.keep(checked.map_err(|why| source.problem_at(&["queue", "wait"], why)));
        }
        queues.insert(world.queue_name().to_owned(), queue.clone());
    }
    queues
}
