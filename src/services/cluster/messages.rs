//! Messages that carry requests to players on other proxies.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;
use uuid::Uuid;

use crate::model::{Fact, ProxyId, Statement};
use crate::player::{Handle, Parcel};
use crate::protocol::text::Text;
use crate::services::Network;
use crate::text::messages::Message;

pub const PREFIX: &str = "letter ";
/// The maximum bytes of unsent messages. They pile up while the database is unreachable.
const MAX_UNSENT: usize = 32 << 20;
/// The maximum number of messages that have been received but not yet delivered.
const MAX_UNDELIVERED: usize = 16_384;

#[derive(Deserialize, Serialize)]
pub(super) struct Letter {
    from: ProxyId,
    /// The recipients, or `None` for every player.
    to: Option<Vec<Uuid>>,
    /// The text is rendered in every language, because the receiving proxy may lack some of the sender's translations.
    parcel: Parcel<Vec<(String, Text)>>,
}

pub(super) type Courier = mpsc::Receiver<Letter>;

pub(super) struct Letters {
    /// Each message keeps its key, so a message that is resent after an uncertain commit is still read only once.
    unsent: Vec<Statement>,
    unsent_bytes: usize,
    being_sent: usize,
    posted: u64,
    courier: mpsc::Sender<Letter>,
}

fn size((_, json): &Statement) -> usize {
    json.as_ref().map_or(0, String::len)
}

impl Letters {
    pub fn new() -> (Self, Courier) {
        let (courier, bag) = mpsc::channel(MAX_UNDELIVERED);
        (Self { unsent: Vec::new(), unsent_bytes: 0, being_sent: 0, posted: 0, courier }, bag)
    }

    fn post(&mut self, letter: &Letter) {
        // The messages of one sync round are read in key order.
        let key = format!("{PREFIX}{} {:020}", letter.from, self.posted);
        self.posted += 1;
        let statement = (key, serde_json::to_string(letter).ok());
        if self.unsent_bytes + size(&statement) > MAX_UNSENT {
            return tracing::warn!("32 MiB of orders are waiting for other proxies, so one is dropped");
        }
        self.unsent_bytes += size(&statement);
        self.unsent.push(statement);
    }

    pub fn learn<'a>(&self, facts: impl Iterator<Item = &'a Fact>, own: ProxyId) {
        let mut facts: Vec<_> = facts.filter(|fact| fact.key.starts_with(PREFIX)).collect();
        facts.sort_by_key(|fact| (fact.revision, &fact.key));
        for letter in facts.into_iter().filter_map(|fact| serde_json::from_str::<Letter>(fact.value.as_ref()?).ok()) {
            if letter.from != own && self.courier.try_send(letter).is_err() {
                tracing::warn!("{MAX_UNDELIVERED} orders from other proxies are waiting, so one is dropped");
            }
        }
    }

    pub fn has_news(&self) -> bool {
        !self.unsent.is_empty()
    }

    pub fn take_turn(&mut self) -> Vec<Statement> {
        self.being_sent = self.unsent.len();
        self.unsent.clone()
    }

    pub fn end_turn(&mut self, is_committed: bool) {
        let sent = if is_committed { self.being_sent } else { 0 };
        self.unsent_bytes -= self.unsent.drain(..sent).map(|statement| size(&statement)).sum::<usize>();
        self.being_sent = 0;
    }
}

impl Network {
    fn post(&self, to: Option<Vec<Uuid>>, parcel: &Parcel) {
        if let Some(member) = self.cluster.member.load().as_ref() {
            let parcel = parcel.clone().reworded(|message| self.config().messages.in_every_language(&message));
            member.change(|state| state.letters.post(&Letter { from: self.store.proxy, to, parcel }));
        }
    }

    /// Sends a request to players on any proxy.
    pub async fn deliver(&self, recipients: &[Arc<Handle>], parcel: Parcel) {
        let (here, elsewhere): (Vec<_>, Vec<_>) = recipients.iter().partition(|player| player.proxy.is_none());
        if !elsewhere.is_empty() {
            self.post(Some(elsewhere.iter().map(|player| player.identity.profile.id).collect()), &parcel);
        }
        for player in here {
            player.send(parcel.clone().into()).await;
        }
    }

    pub async fn tell_everyone(&self, message: Message) {
        let parcel = Parcel::Tell(message);
        self.post(None, &parcel);
        self.deliver(&self.roster.all(), parcel).await;
    }

    pub(super) async fn hand_out(&self, mut courier: Courier) {
        while let Some(Letter { to, parcel, .. }) = courier.recv().await {
            let named = |ids: Vec<Uuid>| ids.into_iter().filter_map(|id| self.roster.with_id(id)).collect();
            let mut recipients = to.map_or_else(|| self.roster.all(), named);
            // Skip players who are logging in, because a kick may be meant for their previous session.
            recipients.retain(|player| player.is_in_play());
            self.deliver(&recipients, parcel.reworded(Message::translated)).await;
        }
    }
}
