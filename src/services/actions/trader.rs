//! Gives a player items and experience, or takes them, through a server's console.

use crate::hosting::{Console, Delivery, Holding, Trader, Wares};
use crate::player::Handle;

pub struct Customer<'a> {
    pub player: &'a Handle,
    pub server: &'a str,
    pub console: &'a Console,
}

impl Customer<'_> {
    pub async fn give(&self, wares: &Wares) -> Delivery {
        let _turn = self.player.trading.lock().await;
        self.console.give(self, wares).await
    }

    pub async fn take(&self, wares: &Wares) -> Delivery {
        let _turn = self.player.trading.lock().await;
        self.console.take(self, wares).await
    }

    /// Delivers a refund or a reward that was stored as a command.
    pub async fn give_stored(&self, command: &str) -> Delivery {
        match Wares::given_by(command) {
            Some(wares) => self.give(&wares).await,
            None => Delivery::InDoubt("it is not a command that gives items or experience".into()),
        }
    }
}

impl Trader for Customer<'_> {
    fn name(&self) -> &str {
        self.player.name()
    }

    async fn holding(&self, wares: &Wares) -> Option<Holding> {
        let (wares, server) = (wares.clone(), self.server.to_owned());
        let asking = self.player.inspect(move |subject| {
            let senses = subject.senses.filter(|senses| subject.server == Some(&*server) && !senses.body.is_dead)?;
            let level = senses.body.experience.map(|(level, _)| level);
            let amount = match &wares {
                Wares::Items(item, _) => senses.carried(item.split(['[', '{']).next()?)?,
                Wares::Levels(_) => level?.into(),
                Wares::Points(_) => senses.body.points()?,
            };
            Some(Holding { amount, level: level.unwrap_or(0), last_action: senses.activity.last_action })
        });
        asking.await.flatten()
    }
}
