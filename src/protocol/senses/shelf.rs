//! Chunks as the backend sent them, kept once however many players were sent the same bytes.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Weak};

use dashmap::DashMap;

use crate::protocol::frame::Frame;

/// About 85,000 different chunks. Beyond this a new chunk is unknown.
const MAX_BYTES: usize = 512 << 20;

#[derive(Default)]
struct Shelf {
    by_hash: DashMap<u64, Weak<Shelved>>,
    hasher: RandomState,
    bytes: AtomicUsize,
}

static SHELF: LazyLock<Shelf> = LazyLock::new(Shelf::default);

pub struct Shelved {
    pub frame: Frame,
    hash: u64,
}

/// `None` if the shelf is full.
pub fn shelve(frame: &Frame) -> Option<Arc<Shelved>> {
    let hash = SHELF.hasher.hash_one(frame.payload());
    let namesake = SHELF.by_hash.get(&hash).and_then(|shelved| shelved.upgrade());
    if let Some(same) = namesake.filter(|shelved| shelved.frame.payload() == frame.payload()) {
        return Some(same);
    }
    let with_it = |bytes: usize| Some(bytes + frame.payload().len()).filter(|total| *total <= MAX_BYTES);
    SHELF.bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, with_it).ok()?;
    let shelved = Arc::new(Shelved { frame: frame.detached(), hash });
    SHELF.by_hash.insert(hash, Arc::downgrade(&shelved));
    Some(shelved)
}

impl Drop for Shelved {
    fn drop(&mut self) {
        SHELF.bytes.fetch_sub(self.frame.payload().len(), Ordering::Relaxed);
        SHELF.by_hash.remove_if(&self.hash, |_, shelved| shelved.strong_count() == 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_bytes_are_kept_once_and_only_while_they_are_held() {
        let [first, second, other] = [b"same", b"same", b"else"].map(|body| shelve(&Frame::new(1, body)).unwrap());
        assert!(Arc::ptr_eq(&first, &second) && !Arc::ptr_eq(&first, &other));
        let hash = first.hash;
        drop((first, second));
        assert!(!SHELF.by_hash.contains_key(&hash));
    }
}
