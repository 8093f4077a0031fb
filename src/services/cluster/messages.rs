//! Messages that carry requests to players on other proxies.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;
use uuid::Uuid;

use super::Cluster;
use crate::model::{ClusterEntry, ClusterUpdate, ProxyId};
use crate::player::{PlayerHandle, RemoteRequest};
use crate::protocol::text::Text;
use crate::text::messages::Message;

pub const PREFIX: &str = "letter ";
/// The maximum bytes of unsent messages. They pile up while the database is unreachable.
const MAX_UNSENT: usize = 32 << 20;
/// The maximum number of messages that have been received but not yet delivered.
const MAX_UNDELIVERED: usize = 16_384;

#[derive(Deserialize, Serialize)]
pub(super) struct ClusterMessage {
    from: ProxyId,
    /// The recipients, or `None` for every player.
    to: Option<Vec<Uuid>>,
    /// The text is rendered in every language, because the receiving proxy may lack some of the sender's translations.
    #[serde(rename = "parcel")]
    request: RemoteRequest<Vec<(String, Text)>>,
}

pub(super) type MessageReceiver = mpsc::Receiver<ClusterMessage>;

pub(super) struct MessageQueue {
    /// Each message keeps its key, so a message that is resent after an uncertain commit is still read only once.
    unsent: Vec<ClusterUpdate>,
    unsent_bytes: usize,
    being_sent: usize,
    next_sequence: u64,
    channel: mpsc::Sender<ClusterMessage>,
}

fn size((_, json): &ClusterUpdate) -> usize {
    json.as_ref().map_or(0, String::len)
}

impl MessageQueue {
    pub fn new() -> (Self, MessageReceiver) {
        let (channel, receiver) = mpsc::channel(MAX_UNDELIVERED);
        (Self { unsent: Vec::new(), unsent_bytes: 0, being_sent: 0, next_sequence: 0, channel }, receiver)
    }

    fn enqueue(&mut self, cluster_message: &ClusterMessage) {
        // The messages of one sync round are read in key order.
        let key = format!("{PREFIX}{} {:020}", cluster_message.from, self.next_sequence);
        self.next_sequence += 1;
        let statement = (key, serde_json::to_string(cluster_message).ok());
        if self.unsent_bytes + size(&statement) > MAX_UNSENT {
            return tracing::warn!(
                "dropped a message to another proxy, because 32 MiB of messages are already waiting"
            );
        }
        self.unsent_bytes += size(&statement);
        self.unsent.push(statement);
    }

    pub fn apply_remote<'a>(&self, facts: impl Iterator<Item = &'a ClusterEntry>, own: ProxyId) {
        let mut facts: Vec<_> = facts.filter(|fact| fact.key.starts_with(PREFIX)).collect();
        facts.sort_by_key(|fact| (fact.revision, &fact.key));
        for cluster_message in
            facts.into_iter().filter_map(|fact| serde_json::from_str::<ClusterMessage>(fact.value.as_ref()?).ok())
        {
            if cluster_message.from != own && self.channel.try_send(cluster_message).is_err() {
                tracing::warn!("dropped a message from another proxy, because {MAX_UNDELIVERED} are already waiting");
            }
        }
    }

    pub fn has_changes(&self) -> bool {
        !self.unsent.is_empty()
    }

    pub fn start_sync_round(&mut self) -> Vec<ClusterUpdate> {
        self.being_sent = self.unsent.len();
        self.unsent.clone()
    }

    pub fn end_sync_round(&mut self, is_committed: bool) {
        let sent = if is_committed { self.being_sent } else { 0 };
        self.unsent_bytes -= self.unsent.drain(..sent).map(|statement| size(&statement)).sum::<usize>();
        self.being_sent = 0;
    }
}

impl Cluster {
    fn enqueue(&self, to: Option<Vec<Uuid>>, request: &RemoteRequest) {
        if let Some(member) = self.member.load().as_ref() {
            let request =
                request.clone().map_message(|message| self.settings.config().messages.in_every_language(&message));
            member.change(|state| state.messages.enqueue(&ClusterMessage { from: self.store.proxy, to, request }));
        }
    }

    /// Sends a request to players on any proxy.
    pub async fn deliver(&self, recipients: &[Arc<PlayerHandle>], request: RemoteRequest) {
        let (here, elsewhere): (Vec<_>, Vec<_>) = recipients.iter().partition(|player| player.proxy.is_none());
        if !elsewhere.is_empty() {
            self.enqueue(Some(elsewhere.iter().map(|player| player.identity.profile.id).collect()), &request);
        }
        for player in here {
            player.send(request.clone().into()).await;
        }
    }

    pub async fn tell_player(&self, player: Uuid, message: Message) {
        self.deliver(self.players.find_id(player).as_slice(), RemoteRequest::Tell(message)).await;
    }

    pub async fn tell_everyone(&self, message: Message) {
        let request = RemoteRequest::Tell(message);
        self.enqueue(None, &request);
        self.deliver(&self.players.all(), request).await;
    }

    pub(super) async fn deliver_incoming(&self, mut channel: MessageReceiver) {
        while let Some(ClusterMessage { to, request, .. }) = channel.recv().await {
            let named = |ids: Vec<Uuid>| ids.into_iter().filter_map(|id| self.players.with_id(id)).collect();
            let mut recipients = to.map_or_else(|| self.players.all(), named);
            // Skip players who are logging in, because a kick may be meant for their previous session.
            recipients.retain(|player| player.is_in_play());
            self.deliver(&recipients, request.map_message(Message::translated)).await;
        }
    }
}
