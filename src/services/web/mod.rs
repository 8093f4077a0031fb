//! Who is signed in to the dashboard and the HTTP API.

mod remote;
pub mod sign_ins;

pub use remote::{AuthError, RemoteSender, WebAuth};
pub use sign_ins::Invitation;
