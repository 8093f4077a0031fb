//! What the targets in `fuzz/` run.

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use jiff::Timestamp;

use crate::config::files::ConfigFiles;
use crate::config::{Config, Report, Source};
use crate::lang::compiler::{Compiler, KnownNames};
use crate::lang::conditions::Condition;
use crate::lang::events::EventDecision;
use crate::player::{ConnectEvent, Input, LoginInfo, Now, Player, SharedSettings};
use crate::protocol::frame::Frame;
use crate::protocol::fuzzing::{alex, chunks, frames, id_peek, items, login, nbt, proxy_header, query, versioned};
use crate::protocol::wire::{Packet, Reader};
use crate::protocol::{Clientbound, Phase, Serverbound, limbo};
use crate::text::markup::{Template, Value};
use crate::yaml::tree::Tree;

pub fn text(data: &[u8]) {
    crate::protocol::fuzzing::text(data);
    if let Ok(template) = String::from_utf8_lossy(data).parse::<Template>() {
        template.render(&|name| Some(Value::Plain(name.into())));
    }
}

pub fn conditions(data: &[u8]) {
    let (line, known_names) = (String::from_utf8_lossy(data), KnownNames::default());
    for tree in Tree::parse(&line).into_iter().chain([Tree::Scalar(line.into())]) {
        _ = Condition::compile(&tree, &mut Compiler::new(&known_names));
    }
}

pub fn rcon(data: &[u8]) {
    crate::hosting::fuzz_rcon_replies(data);
}

/// A museum with a portal, and a rule that has every fact followed.
static CONFIG: LazyLock<Arc<Config>> = LazyLock::new(|| {
    let settings = "forwarding: none
servers: { lobby: { address: localhost }, other: { address: localhost } }
permissions: { build: true }
commands: { default: { /kit: { warmup: 2s, conditions: [holding('stick'), looking_at_block('stone'), near_entity('cow'), advancement('story/root')] } } }";
    let (path, mut files, mut report) = (Path::new("/nowhere/proxy.yml"), ConfigFiles::default(), Report::default());
    let world = path.with_file_name("worlds/lobby.yml");
    for (key, value) in [("museum", "true"), ("portals", "{ nether: { world: other } }")] {
        files.edit(&world, &[key], Tree::parse(value).ok()).unwrap();
    }
    let config = Config::from_source(&files, &Source::decode(path, settings.as_bytes()).unwrap(), &[], &mut report);
    config.unwrap_or_else(|| panic!("{:?}", report.errors)).into()
});

/// Packets from both sides, each a byte for the side, its id and its body, to a player who is on a server.
pub fn play(data: &[u8]) {
    let (version, script) = versioned(data);
    let mut now = Now { instant: Instant::now(), wall: Timestamp::UNIX_EPOCH };
    let (grants, account, lists, players, queues) = Default::default();
    let login_info = LoginInfo {
        version,
        identity: alex().into(),
        grants,
        account,
        listener: "localhost".parse().unwrap(),
        first: None,
        then: None,
    };
    let shared_settings = SharedSettings {
        config: CONFIG.clone(),
        short_names: [].into(),
        lists,
        museum_debug: false,
        closed_worlds: [].into(),
        subscriptions: Default::default(),
        epoch: now.wall,
    };
    let mut player = Player::new(login_info, shared_settings, players, queues, now);

    let joining = [
        Some(Input::Connect(ConnectEvent::PluginsDecided(EventDecision::Allow))),
        Some(Input::Connect(ConnectEvent::TicketConfirmed(true))),
        Some(Input::Connect(ConnectEvent::Connected {
            player_id: alex().profile.id,
            own_protocol: Some(version.protocol()),
        })),
        version
            .has_configuration()
            .then(|| Packet::empty(Clientbound::FinishConfiguration).frame(version, Phase::Configuration))
            .flatten()
            .map(Input::Backend),
        version
            .has_configuration()
            .then(|| Packet::empty(Serverbound::FinishConfiguration).frame(version, Phase::Configuration))
            .flatten()
            .map(Input::Client),
        limbo::join(version).frame(version, Phase::Play).map(Input::Backend),
    ];
    joining.into_iter().flatten().for_each(|input| player.handle(input, now));
    assert!(player.accepts_backend_packets());

    let mut script = Reader::new(script);
    while let (Ok(side), Ok(id), Ok(body)) = (script.u8(), script.u8(), script.prefixed()) {
        let input = match side % 8 {
            0..4 => Input::Client(Frame::new((id % 80).into(), body)),
            4..7 if player.accepts_backend_packets() => Input::Backend(Frame::new((id % 160).into(), body)),
            _ => {
                now.instant += Duration::from_secs(1);
                Input::Tick
            }
        };
        player.handle(input, now);
        while player.poll_output().is_some() {}
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    type Target = (&'static str, fn(&[u8]));

    macro_rules! targets {
        ($($name:ident),*) => { &[$((stringify!($name), $name)),*] };
    }
    const TARGETS: &[Target] =
        targets![frames, id_peek, login, nbt, items, chunks, text, conditions, proxy_header, query, rcon, play];

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn no_target_panics_on_noise(noise in prop::collection::vec(prop_oneof![0..12_u8, any::<u8>()], 0..200)) {
            TARGETS.iter().for_each(|(_, target)| target(&noise));
        }
    }
}
