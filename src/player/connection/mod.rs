//! A player's two connections: the packets that pass between the client and a backend, and what each side still owes.

pub mod backend_session;
pub mod barriers;
mod bungee;
mod channels;
mod chunks;
pub mod client_settings;
mod clientbound;
pub mod cookies;
pub mod host;
pub mod outbox;
pub mod resource_packs;
mod serverbound;
