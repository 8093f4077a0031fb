//! What each sender has selected with `/yapp`.

use crate::model::HolderId;

#[derive(Clone, Default)]
pub struct Selection {
    pub target: Option<Target>,
    pub world: Option<String>,
    /// While the guided menu is open, input goes to it.
    pub screen: Option<Screen>,
}

/// A user or a group, with the name that the sender typed.
#[derive(Clone, Debug)]
pub struct Target {
    pub id: HolderId,
    pub name: String,
}

#[derive(Clone, Copy)]
pub enum Screen {
    Main,
    Modify,
    /// The question that a choice asks, by the choice's position on its screen.
    Asking {
        index: usize,
        is_from_main: bool,
    },
}
