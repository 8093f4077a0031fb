//! Plugins, and the examples that are shipped.

mod events;
mod examples;
mod language;
mod lifecycle;
mod sandbox;

use crate::harness::*;

/// The plugin `p`, which has all of the API as `g`. Its own code starts on line 2.
fn with_plugin(setup: Setup, script: &str) -> Setup {
    setup.file("plugins/p.js", plugin(script))
}

fn plugin(script: &str) -> String {
    format!("import * as g from 'gatehouse'\n{script}")
}

fn start(script: &str) -> Network {
    Network::start(with_plugin(Setup::default(), script))
}

/// Makes `/gatehouse js <code>` run that code as the body of an async function.
const SHELL: &str = "g.command({ name: 'js', arguments: [{ name: 'code', type: 'text' }], run: async ({ args, player }) => \
    JSON.stringify(await eval(`(async () => { ${args.code} })()`)) ?? 'nothing' })";
