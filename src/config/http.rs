//! `http:` in `proxy.yml`.

use serde::Deserialize;

use super::{Report, Settings, Source};

#[derive(Debug, Deserialize, PartialEq)]
pub struct HttpSettings {}

impl HttpSettings {
    /// What only a restart can change.
    pub(super) fn sockets(&self) -> impl PartialEq {}
}

pub(super) fn check(_: &Source, _: &Settings, _: &mut Report) {}
