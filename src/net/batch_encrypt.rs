//! Encrypts the bytes of several connections in one batch, which takes little longer than encrypting one of them.
//!
//! A task adds its bytes to a shared queue and yields to the tasks that are ready at that moment. The first task to
//! resume encrypts what is in the queue. No task waits for a timer, or for a batch to fill.

use std::collections::VecDeque;
use std::pin::{Pin, pin};
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll};

use bytes::BytesMut;
use tokio::sync::oneshot;

use crate::protocol::cipher::{Encryptor, MAX_STREAMS, SharedSecret};

/// Fewer bytes than this are faster to encrypt directly than to add to a batch.
const MIN_BATCHED_BYTES: usize = 1 << 10;
/// This limit keeps a batch to about a millisecond.
const MAX_PIECE: usize = 64 << 10;

type EncryptJob = (Box<Encryptor>, BytesMut);

/// The jobs that wait for a batch. Each connection has at most one entry.
static PENDING: Mutex<VecDeque<(EncryptJob, oneshot::Sender<EncryptJob>)>> = Mutex::new(VecDeque::new());

/// Returns `false` if no job was pending.
fn encrypt_batch() -> bool {
    let mut pending = PENDING.lock().unwrap_or_else(PoisonError::into_inner);
    let count = pending.len().min(MAX_STREAMS);
    let mut batch: Vec<_> = pending.drain(..count).collect();
    drop(pending);
    Encryptor::encrypt_together(batch.iter_mut().map(|((encryptor, bytes), _)| (&mut **encryptor, &mut bytes[..])));
    batch.into_iter().for_each(|(job, owner)| drop(owner.send(job)));
    count > 0
}

/// Buffers and encrypts one connection's outgoing bytes.
pub struct BatchEncryptor {
    pub plain: BytesMut,
    state: State,
}

enum State {
    Idle(Box<Encryptor>),
    Queued {
        length: usize,
        result: oneshot::Receiver<EncryptJob>,
    },
    /// A task panicked while it had the encryptor.
    Lost,
}

impl BatchEncryptor {
    pub fn new(secret: SharedSecret) -> Self {
        Self { plain: BytesMut::new(), state: State::Idle(Encryptor::new(secret).into()) }
    }

    pub fn backlog(&self) -> usize {
        self.plain.len() + if let State::Queued { length, .. } = self.state { length } else { 0 }
    }

    pub fn is_pending_in_batch(&self) -> bool {
        matches!(self.state, State::Queued { .. })
    }

    /// Returns the next encrypted piece, or `None` if the encryptor has been lost.
    pub fn poll_piece(&mut self, cx: &mut Context) -> Poll<Option<BytesMut>> {
        match &mut self.state {
            State::Idle(encryptor) if self.plain.len() < MIN_BATCHED_BYTES => {
                encryptor.encrypt(&mut self.plain);
                Poll::Ready(Some(self.plain.split()))
            }
            State::Queued { result, .. } => {
                while result.is_empty() && encrypt_batch() {}
                let job = std::task::ready!(Pin::new(result).poll(cx)).ok();
                let (encryptor, piece) = job.unzip();
                self.state = encryptor.map_or(State::Lost, State::Idle);
                Poll::Ready(piece)
            }
            state => {
                let State::Idle(encryptor) = std::mem::replace(state, State::Lost) else { return Poll::Ready(None) };
                let (owner, result) = oneshot::channel();
                let length = self.plain.len().min(MAX_PIECE);
                let job = (encryptor, self.plain.split_to(length));
                PENDING.lock().unwrap_or_else(PoisonError::into_inner).push_back((job, owner));
                *state = State::Queued { length, result };
                // The runtime then runs every other ready task, and polls the sockets, before it resumes this task.
                _ = pin!(tokio::task::yield_now()).poll(cx);
                Poll::Pending
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::future::poll_fn;

    use super::*;
    use crate::protocol::cipher::Decryptor;

    #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
    async fn each_of_many_connections_gets_its_own_stream_back_though_some_leave_midway() {
        let connection = async |number: u8| {
            let (mut batch_encryptor, mut decryptor) =
                (BatchEncryptor::new([number; 16]), Decryptor::new([number; 16]));
            for length in [5, 3000, 70_000, MIN_BATCHED_BYTES + usize::from(number)] {
                batch_encryptor.plain.resize(length, number);
                let mut arrived = Vec::new();
                while batch_encryptor.backlog() > 0 {
                    if number.is_multiple_of(5) && length == 3000 {
                        return assert!(poll_fn(|cx| Poll::Ready(batch_encryptor.poll_piece(cx))).await.is_pending());
                    }
                    arrived.extend(poll_fn(|cx| batch_encryptor.poll_piece(cx)).await.unwrap());
                }
                decryptor.decrypt(&mut arrived);
                assert!(arrived == vec![number; length]);
            }
        };
        (0..20).map(connection).collect::<tokio::task::JoinSet<_>>().join_all().await;
    }
}
