//! Authenticates HTTP callers, and turns their requests into commands.

use std::time::Instant;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::rules::permissions::nodes::WEB_USE;
use crate::services::web::sign_ins::Admin;
use crate::services::{CommandResult, Sender};
use crate::store::AuditRecord;
use crate::text::messages::{Message, message};

pub(super) const WEB: Command = Command {
    name: "web",
    short_name: ShortNamePolicy::None,
    forms: &[form!("", WEB_USE, link), form!("confirm <code>", WEB_USE, confirm), form!("logout", WEB_USE, log_out)],
};
pub(super) const BM: Command = Command {
    name: "bm",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("editor", WEB_USE, link), form!("confirm <code>", WEB_USE, confirm)],
};

impl CommandCall {
    /// An HTTP sender is refused, so that a session cannot extend itself by starting another.
    fn admin(&self) -> Result<Admin, Message> {
        match &self.sender {
            Sender::Console => Ok(Admin::Console),
            _ => self.player().map(|player| Admin::Player(player.identity.profile.id, player.name().into())),
        }
    }
}

async fn link(call: CommandCall) -> CommandResult {
    let admin = call.admin()?;
    let sign_ins = &call.services.web.sign_ins;
    let (http, address) = call.config.settings.http.as_ref().zip(sign_ins.address()).ok_or(message!("web.off"))?;
    let site = http.url.as_ref().map_or_else(|| format!("http://{address}/"), |url| url.0.to_string());
    let page = if call.arguments.has("editor") { "menus" } else { "" };
    // Browsers never send the URL fragment to a server, so the secret does not end up in any log.
    let url = format!("{site}#/{page}?link={}", sign_ins.invite(admin, Instant::now())?);
    Ok(vec![message!("web.link", url = url)])
}

async fn confirm(call: CommandCall) -> CommandResult {
    let confirmed = call.services.web.sign_ins.confirm(&call.admin()?, call.arguments.get("code"), Instant::now());
    let admin = confirmed.ok_or(message!("web.bad-code"))?;
    call.services
        .store
        .audit(AuditRecord::now(call.sender.name(), format!("signed a browser in as {}", admin.name())))
        .await?;
    Ok(vec![message!("web.confirmed")])
}

async fn log_out(call: CommandCall) -> CommandResult {
    let count = call.services.web.sign_ins.end_all(&call.admin()?, Instant::now());
    call.audit().await?;
    Ok(vec![message!("web.signed-out", count = count)])
}
