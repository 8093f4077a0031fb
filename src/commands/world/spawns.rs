//! `/world setspawn <world>`: saving the spawn that the server itself has for a world.

use std::sync::Arc;

use super::{clear_spawn, spawn_at};
use crate::commands::common_arguments::WORLD;
use crate::commands::{CommandCall, CommandResult};
use crate::hosting::disk::run_blocking;
use crate::hosting::level_data::{self, WorldSpawn};
use crate::hosting::new_server::Environment;
use crate::protocol::world::OVERWORLD;
use crate::services::hosting::job::Job;
use crate::text::messages::message;
use crate::yaml::tree::Tree;

pub async fn save_own_spawn(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    let environment = (world.environment != Environment::Normal).then(|| world.environment.dimension().to_owned());
    let dimension = world.dimension.clone().or(environment);
    let Some(local_server) = call.config.local_servers.get(&world.server).cloned() else {
        // The console stands at the overworld's spawn, so players reach it without its coordinates.
        if dimension.as_deref().is_none_or(|dimension| dimension == OVERWORLD) {
            return clear_spawn(call).await;
        }
        return Err(message!("world.spawn-needs-folder", world = world.name, server = world.server).into());
    };
    call.check_may_on(&local_server.name)?;
    let path = call.config.file_of(&world);
    let server = local_server.name.clone();
    let title = message!("world.reading-spawn", world = world.name);
    let work = async move |job: Arc<Job>| {
        // A spawn that was set a moment ago is not on the disk yet. If the server cannot save, its last save is read.
        if let Some(console) = job.hosting.consoles.get(&local_server.name)
            && job.is_up(&local_server.name).await?
        {
            job.enter(message!("job.saving"));
            _ = console.run("save-all flush").await;
        }
        let folder = local_server.folder.clone();
        let WorldSpawn { block: [x, y, z], facing: [yaw, pitch], dimension } =
            run_blocking(move || level_data::read_spawn(&folder, dimension.as_deref())).await?;
        let (x, z) = (x + 0.5, z + 0.5);
        let mut spawn = spawn_at(&[x, y, z, yaw, pitch]);
        spawn.extend(world.dimension.is_none().then(|| ("dimension".into(), dimension.into())));
        job.hosting.reloader.change_config(move |files| files.edit(&path, &["spawn"], Some(Tree::Map(spawn)))).await?;
        Ok(vec![message!("world.spawn-saved", world = world.name, place = format!("{x} {y} {z}"))])
    };
    call.start_job(&server, title, work).await
}
