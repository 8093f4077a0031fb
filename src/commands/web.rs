//! Signing in to the dashboard. An admin asks for a link, and the browser that opens it shows a code for them to confirm.

use super::{Call, Claim, Command, Outcome, form};
use crate::logic::messages::message;
use crate::rules::permissions::nodes;

pub const WEB: Command = Command { name: "web", short_name: Claim::None, forms: &[form!("", nodes::WEB_USE, link)] };
pub const BM: Command =
    Command { name: "bm", short_name: Claim::Yield, forms: &[form!("editor", nodes::WEB_USE, link)] };

#[derive(Default)]
pub struct SignIns {}

async fn link(_: Call) -> Outcome {
    _ = [
        message!("web.link", url = ""),
        message!("web.confirmed"),
        message!("web.bad-code"),
        message!("web.signed-out", count = 0),
    ];
    Err(message!("web.off"))
}
