//! The chunks that rules may ask about, kept once however many players were sent the same bytes.
//!
//! Storing a packet as it arrived costs no time, so that is done while there is plenty of room. After that, only a
//! summary of each chunk is stored. The last part of the cache is reserved for players who have almost nothing in it.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Weak};

use dashmap::DashMap;

use super::chunk_summary::Summary;
use crate::protocol::frame::Frame;

pub const DEFAULT_CHUNK_CACHE: usize = 512 << 20;
/// The approximate size of an entry apart from its content, including its slots in the cache's table and in one
/// player's.
const ENTRY_OVERHEAD: usize = 192;
/// A player who holds less than this may use the last part of the cache.
const NEW_PLAYER_BYTES: usize = 32 << 10;

pub static CHUNK_CACHE: LazyLock<ChunkCache> = LazyLock::new(|| ChunkCache {
    entries: DashMap::new(),
    used: AtomicUsize::new(0),
    limit: AtomicUsize::new(DEFAULT_CHUNK_CACHE),
    refused: AtomicU64::new(0),
});

pub struct ChunkCache {
    entries: DashMap<CacheKey, Weak<Entry>>,
    used: AtomicUsize,
    limit: AtomicUsize,
    refused: AtomicU64,
}

/// A cryptographic hash, because players can choose what is in a chunk.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CacheKey([u8; 16]);

impl CacheKey {
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(part);
        }
        let hash = hasher.finalize();
        Self(std::array::from_fn(|index| hash.as_bytes()[index]))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

pub(super) enum Content {
    Packet(Box<Frame>),
    Summary(Summary),
}

impl Content {
    pub fn size(&self) -> usize {
        ENTRY_OVERHEAD
            + match self {
                Self::Packet(frame) => frame.payload().len(),
                Self::Summary(summary) => summary.size(),
            }
    }
}

pub(super) struct Entry {
    pub content: Content,
    key: CacheKey,
}

/// How much a new entry matters, which decides how full the cache may be for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Priority {
    /// A summary would do as well.
    Optional,
    /// A summary would be enough for the rules, but not for reverting the client's predictions.
    Preferred,
    Required,
}

#[derive(Clone, Copy, Debug)]
pub struct CacheUsage {
    pub used: usize,
    pub limit: usize,
    /// How many chunks have not fitted since the proxy started.
    pub refused: u64,
}

impl CacheUsage {
    /// Whether most new chunks no longer fit.
    pub fn is_full(self) -> bool {
        self.used >= self.limit / 16 * 13
    }

    /// Whether a player who holds this much would have room for many more chunks.
    pub(super) fn has_room_for(self, held: usize) -> bool {
        self.used < self.limit / 4 * 3 && held < self.limit / 32
    }

    /// Whether a player who holds `held` bytes may add an entry of `size`.
    pub(super) fn admits(self, priority: Priority, held: usize, size: usize) -> bool {
        let (for_all, for_one) = match priority {
            Priority::Optional => (self.limit / 8, self.limit / 64),
            Priority::Preferred => (self.limit / 2, self.limit / 32),
            Priority::Required if held + size <= NEW_PLAYER_BYTES => (self.limit, NEW_PLAYER_BYTES),
            Priority::Required => (self.limit / 8 * 7, self.limit / 16),
        };
        self.used + size <= for_all && held + size <= for_one
    }
}

impl ChunkCache {
    pub fn usage(&self) -> CacheUsage {
        CacheUsage {
            used: self.used.load(Ordering::Relaxed),
            limit: self.limit.load(Ordering::Relaxed),
            refused: self.refused.load(Ordering::Relaxed),
        }
    }

    /// A lower limit removes nothing. New chunks are refused until enough old ones are gone.
    pub fn set_limit(&self, bytes: usize) {
        self.limit.store(bytes, Ordering::Relaxed);
    }

    pub(super) fn find(&self, key: CacheKey) -> Option<Arc<Entry>> {
        self.entries.get(&key)?.upgrade()
    }

    /// Returns `None` if the entry does not fit. The player who adds it holds `held` bytes.
    pub(super) fn insert(
        &self,
        key: CacheKey,
        content: Content,
        priority: Priority,
        held: usize,
    ) -> Option<Arc<Entry>> {
        let (usage, size) = (self.usage(), content.size());
        let grown = |used| CacheUsage { used, ..usage }.admits(priority, held, size).then_some(used + size);
        if self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grown).is_err() {
            self.refused.fetch_add((priority == Priority::Required).into(), Ordering::Relaxed);
            return None;
        }
        let entry = Arc::new(Entry { content, key });
        self.entries.insert(key, Arc::downgrade(&entry));
        Some(entry)
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        CHUNK_CACHE.used.fetch_sub(self.content.size(), Ordering::Relaxed);
        CHUNK_CACHE.entries.remove_if(&self.key, |_, entry| entry.strong_count() == 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_is_found_only_while_it_is_held() {
        let (key, content) = (CacheKey::of(&[b"a test's chunk"]), Content::Packet(Frame::new(1, b"body").into()));
        let entry = CHUNK_CACHE.insert(key, content, Priority::Required, 0).unwrap();
        assert!(Arc::ptr_eq(&entry, &CHUNK_CACHE.find(key).unwrap()));
        drop(entry);
        assert!(!CHUNK_CACHE.entries.contains_key(&key));
    }

    #[test]
    fn the_last_eighth_is_for_newcomers() {
        let usage = CacheUsage { used: DEFAULT_CHUNK_CACHE / 8 * 7, limit: DEFAULT_CHUNK_CACHE, refused: 0 };
        assert_eq!([0, NEW_PLAYER_BYTES].map(|held| usage.admits(Priority::Required, held, 500)), [true, false]);
    }
}
