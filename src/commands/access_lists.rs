//! Bans, the whitelist and maintenance, for the network or one world.

use ipnet::IpNet;
use jiff::Timestamp;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::config::Subnet;
use crate::model::{AccessEntry, AccessEntryKey, AccessListKind, HolderId};
use crate::rules::access_lists::with_details;
use crate::rules::access_messages::{EntryEvent, describe};
use crate::rules::permissions::nodes::{BANS_EDIT, MAINTENANCE_EDIT, WHITELIST_EDIT};
use crate::services::CommandResult;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const PAGE_SIZE: usize = 50;

pub const BAN: Command = Command {
    name: "ban",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("<player> [details...]", BANS_EDIT, ban)],
};
pub const BAN_IP: Command = Command {
    name: "ban-ip",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("<player> [details...]", BANS_EDIT, ban_address)],
};
pub const UNBAN: Command = Command {
    name: "unban",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("<player> [details...]", BANS_EDIT, unban)],
};
pub const BANLIST: Command =
    Command { name: "banlist", short_name: ShortNamePolicy::Yield, forms: &[form!("[page]", BANS_EDIT, list_bans)] };
pub const WHITELIST: Command = Command {
    name: "whitelist",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("on|off [details...]", WHITELIST_EDIT, switch_whitelist),
        form!("add|remove <player> [details...]", WHITELIST_EDIT, edit_whitelist),
        form!("list [page]", WHITELIST_EDIT, list_whitelist),
    ],
};
pub const MAINTENANCE: Command = Command {
    name: "maintenance",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("on|off [details...]", MAINTENANCE_EDIT, switch_maintenance),
        form!("list [page]", MAINTENANCE_EDIT, list_maintenance),
    ],
};

/// The key of an access list entry, and the name that admins see.
#[derive(Default)]
struct ListTarget {
    subject: String,
    label: String,
}

impl From<IpNet> for ListTarget {
    fn from(range: IpNet) -> Self {
        let label = if range.prefix_len() == range.max_prefix_len() {
            range.addr().to_string()
        } else {
            range.trunc().to_string()
        };
        Self { subject: range.trunc().to_string(), label }
    }
}

/// Removes a duration from the start of `words`. A number without a unit is part of the reason.
fn take_period(words: &mut Vec<&str>) -> Option<Period> {
    words.first().filter(|first| first.starts_with(|c: char| c.is_ascii_digit()))?;
    let period = |count: usize| {
        words[..count].join(" ").parse().ok().filter(|_| words[count - 1].ends_with(char::is_alphabetic))
    };
    let (count, period) = (1..=words.len().min(4)).rev().find_map(|count| Some((count, period(count)?)))?;
    words.drain(..count);
    Some(period)
}

impl CommandCall {
    /// Parses the `player` argument, which is a name, a UUID, an IP address or an IP range.
    async fn list_target(&self) -> Result<ListTarget, Message> {
        let written = self.arguments.get("player");
        if let Ok(Subnet(range)) = written.parse() {
            return Ok(range.into());
        }
        let subject = match self.services.directory.holder(written).await? {
            HolderId::User(id) => id.to_string(),
            _ => written.to_ascii_lowercase(),
        };
        Ok(ListTarget { subject, label: written.into() })
    }

    /// Adds or removes an entry. The details are an optional `world=<name>`, an optional duration, and then the reason.
    async fn set_access_entry(
        &self,
        list: AccessListKind,
        ListTarget { subject, label }: ListTarget,
        is_listed: bool,
    ) -> CommandResult {
        let mut words: Vec<_> = self.arguments.all("details").collect();
        let audit = self.audit_entry();
        let scope = words
            .extract_if(.., |word| word.to_ascii_lowercase().starts_with("world="))
            .last()
            .map(|word| word["world=".len()..].to_lowercase());
        // Entries can still be removed for a world that no longer exists.
        if let Some(name) = scope.as_ref().filter(|_| is_listed) {
            self.world_named(name)?;
        }
        // A world's name without `world=` would be read as the reason, and the entry would apply to the whole network.
        if let (None, [name]) = (&scope, &words[..])
            && self.config.worlds.named(name).is_some()
        {
            return Err(message!("entry.write-world", world = name));
        }
        let key = AccessEntryKey { list, world: scope.unwrap_or_default(), subject };
        let now = audit.at;
        let listing = AccessEntry {
            label,
            expires: take_period(&mut words).map(|period| period.after(now)),
            reason: words.join(" "),
        };
        let was_listed = self.services.access_lists.set(key.clone(), is_listed.then(|| listing.clone()), audit).await?;
        match (is_listed, was_listed) {
            (true, _) => Ok(vec![with_details(describe(EntryEvent::Added, &key, &listing), &listing, now)]),
            (false, true) => Ok(vec![describe(EntryEvent::Removed, &key, &listing)]),
            (false, false) => Err(describe(EntryEvent::NotFound, &key, &listing)),
        }
    }

    fn show_list(&self, list: AccessListKind) -> CommandResult {
        let lists = self.services.access_lists.current();
        let now = Timestamp::now();
        let written = self.arguments.optional("page").unwrap_or("1");
        let all: Vec<_> = lists.all(now).filter(|(key, _)| key.list == list).collect();
        let pages = all.len().div_ceil(PAGE_SIZE).max(1);
        let page = written.parse().unwrap_or(1_usize).max(1);
        let shown = all
            .iter()
            .skip(PAGE_SIZE.saturating_mul(page - 1))
            .take(PAGE_SIZE)
            .map(|(key, listing)| with_details(describe(EntryEvent::Listed, key, listing), listing, now));
        Ok(shown.chain([message!("entry.page", count = all.len(), page = page, pages = pages)]).collect())
    }
}

async fn ban(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Ban, call.list_target().await?, true).await
}

async fn ban_address(call: CommandCall) -> CommandResult {
    let written = call.arguments.get("player");
    let Subnet(range) = match written.parse() {
        Ok(range) => range,
        Err(_) => Subnet::ipv6_prefix(call.services.directory.online(written)?.identity.address.ip()),
    };
    call.set_access_entry(AccessListKind::Ban, range.into(), true).await
}

async fn unban(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Ban, call.list_target().await?, false).await
}

async fn edit_whitelist(call: CommandCall) -> CommandResult {
    let list_target = call.list_target().await?;
    if list_target.subject.contains('/') {
        return Err(message!("perm.bad-player", player = list_target.label));
    }
    call.set_access_entry(AccessListKind::Whitelist, list_target, call.arguments.get("add|remove") == "add").await
}

async fn switch_whitelist(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Whitelist, ListTarget::default(), call.arguments.get("on|off") == "on").await
}

async fn switch_maintenance(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Maintenance, ListTarget::default(), call.arguments.get("on|off") == "on")
        .await
}

async fn list_bans(call: CommandCall) -> CommandResult {
    call.show_list(AccessListKind::Ban)
}

async fn list_whitelist(call: CommandCall) -> CommandResult {
    call.show_list(AccessListKind::Whitelist)
}

async fn list_maintenance(call: CommandCall) -> CommandResult {
    call.show_list(AccessListKind::Maintenance)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_told_from_a_reason_that_starts_with_a_number() {
        let cases = [
            ("7d spam", Some(604_800), 1),
            ("5 minutes", Some(300), 0),
            ("1h 30m 2 lies", Some(5400), 2),
            ("3 warnings", None, 2),
            ("", None, 0),
        ];
        for (details, seconds, left) in cases {
            let mut words: Vec<_> = details.split_whitespace().collect();
            assert_eq!((take_period(&mut words), words.len()), (seconds.map(Period::seconds), left), "{details}");
        }
    }
}
