//! `gatehouse doctor`.
