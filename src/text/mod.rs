//! Text for players: markup with placeholders, and the translated messages.

pub mod errors;
pub mod markup;
pub mod messages;
