//! Authenticates HTTP callers, and turns their requests into commands.

use std::time::Instant;

use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::rules::permissions::nodes::WEB_USE;
use crate::services::Sender;
use crate::services::web::sign_ins::Admin;
use crate::store::AuditRecord;
use crate::text::messages::message;

const CODE: Argument<String> = Argument::text("code", "help.argument.code");

pub const WEB: Command = Command {
    name: "web",
    topic: Topic::Proxy,
    description: "help.web",
    short_name: ShortNamePolicy::None,
    forms: &[
        form!([], WEB_USE, link_to_dashboard).help("help.web.link", "web"),
        form!(["confirm", CODE], WEB_USE, confirm).help("help.web.confirm", "web confirm 12345678"),
        form!(["logout"], WEB_USE, log_out).help("help.web.logout", "web logout"),
    ],
};

pub const BM: Command = Command {
    name: "bm",
    topic: Topic::Menus,
    description: "help.bm",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!(["editor"], WEB_USE, link_to_editor).help("help.bm.editor", "bm editor"),
        form!(["confirm", CODE], WEB_USE, confirm).help("help.web.confirm", "bm confirm 12345678"),
    ],
};

impl CommandCall {
    /// An HTTP sender is refused, so that a session cannot extend itself by starting another.
    fn admin(&self) -> Result<Admin, CommandError> {
        match &self.sender {
            Sender::Console => Ok(Admin::Console),
            _ => self.player().map(|player| Admin::Player(player.identity.profile.id, player.name().into())),
        }
    }
}

async fn link_to_dashboard(call: CommandCall) -> CommandResult {
    link(&call, "")
}

async fn link_to_editor(call: CommandCall) -> CommandResult {
    link(&call, "menus")
}

fn link(call: &CommandCall, page: &str) -> CommandResult {
    let admin = call.admin()?;
    let sign_ins = &call.services.web.sign_ins;
    let (http, address) = call.config.settings.http.as_ref().zip(sign_ins.address()).ok_or(message!("web.off"))?;
    let site = http.url.as_ref().map_or_else(|| format!("http://{address}/"), |url| url.0.to_string());
    // Browsers never send the URL fragment to a server, so the secret does not end up in any log.
    let url = format!("{site}#/{page}?link={}", sign_ins.invite(admin, Instant::now())?);
    Ok(vec![message!("web.link", url = url)])
}

async fn confirm(call: CommandCall) -> CommandResult {
    let confirmed = call.services.web.sign_ins.confirm(&call.admin()?, &call.get(CODE)?, Instant::now());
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
