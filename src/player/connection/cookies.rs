//! Cookies that a backend asks for while the proxy is logging in to it.

use tokio::sync::oneshot;

use super::backend_session::ExpectedReply;
use crate::player::Player;
use crate::protocol::{Decoded, cookie};

#[derive(Debug)]
pub struct CookieRequest {
    pub key: String,
    /// Receives the cookie, or `None` if the client does not have it.
    pub answer: oneshot::Sender<Option<Vec<u8>>>,
}

impl Player {
    /// A client answers a cookie request in every phase, even before it has a world.
    pub(in crate::player) fn request_cookie(&mut self, request: CookieRequest) {
        self.outbox.send(cookie::request(&request.key));
        // A login waits for each answer, so an earlier request belongs to a login that was abandoned.
        self.login_cookie = Some(request.into());
    }

    /// Returns whether the response is for the player's current backend.
    pub(in crate::player) fn on_cookie_response(&mut self, body: &[u8]) -> Decoded<bool> {
        let (key, value) = cookie::read_response(body)?;
        if self.take_expected_reply(&ExpectedReply::Cookie(key.into())) {
            return Ok(true);
        }
        if let Some(request) = self.login_cookie.take_if(|request| request.key == key) {
            _ = request.answer.send(value.map(<[u8]>::to_vec));
        }
        Ok(false)
    }
}
