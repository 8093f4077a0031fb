//! Several proxies on one PostgreSQL, in front of `lobby` and `survival`.

use std::net::SocketAddr;
use std::sync::Arc;

use super::{Backend, BackendSession, Behaviour, Client, Postgres, Proxy, Setup, free_address};

pub struct Cluster<const N: usize> {
    pub proxies: [Proxy; N],
    pub lobby: Backend,
    pub survival: Backend,
    pub postgres: Postgres,
}

impl<const N: usize> Cluster<N> {
    pub fn start(setup: impl Fn() -> Setup) -> Self {
        Self::on(Postgres::start(free_address().port(), &["fsync=off"]), setup)
    }

    pub fn on(postgres: Postgres, setup: impl Fn() -> Setup) -> Self {
        let [lobby, survival] = [(); 2].map(|()| Backend::start(Behaviour::default()));
        let storage = format!("storage: {}", postgres.url("postgres"));
        let proxies =
            [(); N].map(|()| setup().and(&storage).server("lobby", &lobby).server("survival", &survival).start());
        Self { proxies, lobby, survival, postgres }
    }

    /// Joins a player through one proxy, and waits until the player is in the lobby.
    pub fn player(&self, proxy: usize, name: &str, version: i32) -> (Client, Arc<BackendSession>) {
        let client = self.proxies[proxy].join(name, version);
        let session = client.arrives_on(&self.lobby);
        client.sync();
        (client, session)
    }
}

impl Client {
    /// Follows a transfer packet, but connects to `address` instead of the address in the packet.
    #[track_caller]
    pub fn follow_transfer(&self, by: &Proxy, address: SocketAddr) -> Self {
        let mut joining = by.joining(&self.name, self.version);
        (joining.cookie, joining.intent, joining.address) =
            (self.receives("store_cookie")["value"].clone(), 3, address);
        self.receives("transfer");
        self.disconnect();
        joining.join().unwrap()
    }
}
