//! Gives a player items and experience, or takes them, through a server's console.

use crate::hosting::{Console, HeldAmount, ServerGoods, TradeOutcome, Trader};
use crate::player::PlayerHandle;

pub struct ConsoleTrader<'a> {
    pub player: &'a PlayerHandle,
    pub server: &'a str,
    pub console: &'a Console,
}

impl ConsoleTrader<'_> {
    pub async fn give(&self, server_goods: &ServerGoods) -> TradeOutcome {
        let _guard = self.player.trade_lock.lock().await;
        self.console.give(self, server_goods).await
    }

    pub async fn take(&self, server_goods: &ServerGoods) -> TradeOutcome {
        let _guard = self.player.trade_lock.lock().await;
        self.console.take(self, server_goods).await
    }

    /// Delivers a refund or a reward that was stored as a command.
    pub async fn give_stored(&self, command: &str) -> TradeOutcome {
        match ServerGoods::from_give_command(command) {
            Some(server_goods) => self.give(&server_goods).await,
            None => TradeOutcome::InDoubt("it is not a command that gives items or experience".into()),
        }
    }
}

impl Trader for ConsoleTrader<'_> {
    fn name(&self) -> &str {
        self.player.name()
    }

    async fn held_amount(&self, server_goods: &ServerGoods) -> Option<HeldAmount> {
        let (server_goods, server) = (server_goods.clone(), self.server.to_owned());
        let asking = self.player.inspect(move |subject| {
            let tracker =
                subject.tracker.filter(|tracker| subject.server == Some(&*server) && !tracker.body.is_dead)?;
            let level = tracker.body.experience.map(|(level, _)| level);
            let amount = match &server_goods {
                ServerGoods::Items(item, _) => tracker.carried(item.split(['[', '{']).next()?)?,
                ServerGoods::Levels(_) => level?.into(),
                ServerGoods::Points(_) => tracker.body.points()?,
            };
            Some(HeldAmount { amount, level: level.unwrap_or(0), last_action: tracker.activity.last_action })
        });
        asking.await.flatten()
    }
}
