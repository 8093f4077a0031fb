//! Tests that need access to the internals of a running proxy.

use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::*;
use crate::commands::Commands;
use crate::config::files::Fingerprint;
use crate::config::{Config, Report, Source};
use crate::lang::player_context::PlayerContext;
use crate::player::PlayerHandle;
use crate::store::Store;

/// Joins as a 1.8 client, which has nothing to acknowledge on its way to limbo.
async fn join(services: &Services, address: SocketAddr, name: char) -> (TcpStream, Arc<PlayerHandle>) {
    let mut stream = TcpStream::connect(address).await.unwrap();
    stream.write_all(&[6, 0, 47, 0, 0, 0, 2, 3, 0, 1, name as u8]).await.unwrap();
    loop {
        match services.players.named(&name.to_string()) {
            Some(handle) => return (stream, handle),
            None => tokio::task::yield_now().await,
        }
    }
}

#[tokio::test]
async fn a_panic_in_one_connection_ends_only_that_one() {
    let path = std::path::Path::new("/nowhere/proxy.yml");
    let settings = b"{ listeners: [{ bind: '127.0.0.1:0' }], online-mode: false, servers: { lobby: { address: '127.0.0.1:1', forwarding: none } } }";
    let config =
        Config::from_source(&Default::default(), &Source::decode(path, settings).unwrap(), &[], &mut Report::default());
    let services = Services::new(config.unwrap(), Fingerprint::of(path), Store::in_memory(), &Commands).await.unwrap();
    let listening = BoundProxy::bind(services.clone()).await.unwrap();
    let address = listening.listeners[0].address;

    let trial = async {
        let ((mut stream, victim), (_open, other)) =
            (join(&services, address, 'A').await, join(&services, address, 'B').await);
        assert_eq!(victim.inspect::<()>(|_| panic!("on purpose")).await, None);
        _ = tokio::io::copy(&mut stream, &mut tokio::io::sink()).await;
        victim.disconnected().await;

        let name = |player: PlayerContext| player.identity.profile.name.clone();
        let (_open, again) = join(&services, address, 'A').await;
        assert_eq!([other.inspect(name).await, again.inspect(name).await], [Some("B".into()), Some("A".into())]);
        let waiting = || services.queues.get("lobby").with_state(|state| state.waiting().len());
        while waiting() < 2 {
            tokio::task::yield_now().await;
        }
        assert_eq!(waiting(), 2);
    };
    tokio::select! {
        () = listening.serve() => panic!("the proxy has stopped"),
        outcome = tokio::time::timeout(Duration::from_secs(60), trial) => outcome.unwrap(),
    }
}
