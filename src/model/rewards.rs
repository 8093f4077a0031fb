//! A reward that a player has won.

/// One command of a reward.
#[derive(Clone, Debug)]
pub struct RewardCommand {
    pub command: String,
    pub is_give: bool,
}
