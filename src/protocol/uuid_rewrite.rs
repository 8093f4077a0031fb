//! Replacing the UUID that a backend has given a player with the UUID that the client was given at login.
//!
//! A client finds its own skin and game mode in the tab list, under its login UUID. A backend without forwarding lists
//! the player under the offline UUID instead.

use memchr::memmem;
use uuid::Uuid;

use super::frame::Frame;
use super::profile::Profile;
use super::wire::Writer;
use super::{Clientbound, Decoded};

/// Returns the frame as the client must see it. `backend_id` is the player's UUID on the backend.
pub fn restore(kind: Clientbound, mut frame: Frame, backend_id: Uuid, profile: &Profile) -> Decoded<Frame> {
    // A client refuses chat from a sender who is not in the tab list, so chat has to change with that list.
    let names_players = matches!(kind, Clientbound::PlayerInfo | Clientbound::PlayerRemove | Clientbound::PlayerChat);
    // A hashed or random UUID cannot occur in a packet by chance, so the search needs no version's layout.
    let is_unique = matches!(backend_id.get_version_num(), 3 | 4);
    if !names_players || backend_id == profile.id || !is_unique {
        return Ok(frame);
    }
    let mut body = frame.body()?.to_vec();
    if kind == Clientbound::PlayerInfo {
        let without_skin = Profile { id: backend_id, name: profile.name.clone(), properties: Vec::new() };
        let [old, new] = [&without_skin, profile].map(|profile| Writer::new().profile(profile).into_bytes());
        if let Some(start) = memmem::find(&body, &old) {
            body.splice(start..start + old.len(), new);
        }
    }
    for start in memmem::find_iter(&body, backend_id.as_bytes()).collect::<Vec<_>>() {
        body[start..][..size_of::<Uuid>()].copy_from_slice(profile.id.as_bytes());
    }
    Ok(Frame::new(frame.id(), &body))
}
