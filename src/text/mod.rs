//! Text for players: markup with placeholders, and the translated messages.

pub mod markup;
pub mod messages;
