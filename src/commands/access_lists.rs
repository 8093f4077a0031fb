//! Bans, the whitelist and maintenance, for the network or one world.

use ipnet::IpNet;

use super::argument::Lookup;
use super::common_arguments::{ADD_OR_REMOVE, never_joined_warning, player_names};
use super::{Argument, Command, CommandCall, CommandResult, ShortNamePolicy, Topic, form};
use crate::clock;
use crate::config::Subnet;
use crate::model::{AccessEntry, AccessEntryKey, AccessListKind, HolderId};
use crate::rules::access_lists::with_details;
use crate::rules::access_messages::{EntryEvent, describe};
use crate::rules::permissions::nodes::{BANS_EDIT, MAINTENANCE_EDIT, WHITELIST_EDIT};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const PAGE_SIZE: usize = 50;

const PLAYER_OR_ADDRESS: Argument<Lookup<ListTarget>> =
    Argument::new("player", "help.argument.player-or-address", |call, text| Ok(list_target(call, text)))
        .completing(player_names);
const LISTED_PLAYER: Argument<Lookup<ListTarget>> =
    Argument::new("player", "help.argument.any-player", |call, text| match text.parse() {
        Ok(Subnet(range)) => Err(message!("perm.bad-player", player = ListTarget::from(range).label).into()),
        Err(_) => Ok(list_target(call, text)),
    })
    .completing(player_names);
const ADDRESS: Argument<Subnet> = Argument::new("player", "help.argument.address", |call, text| match text.parse() {
    Ok(range) => Ok(range),
    Err(_) => Ok(Subnet::ipv6_prefix(call.services.directory.online(text)?.identity.address.ip())),
})
.completing(player_names);
const DETAILS: Argument<String> = Argument::text("details", "help.argument.details")
    .rest()
    .completing(|line| line.config.worlds.names().map(|world| format!("world={world}")).collect());
const ON_OR_OFF: Argument<bool> = Argument::choice("on|off", |_, word| Ok(word == "on"));
const PAGE: Argument<usize> =
    Argument::new("page", "help.argument.page", |_, text| Ok(text.parse().unwrap_or(1).max(1)));

pub const BAN: Command = Command {
    name: "ban",
    topic: Topic::Access,
    description: "help.ban",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([PLAYER_OR_ADDRESS, [DETAILS]], BANS_EDIT, ban)
        .help("help.ban", "ban Alex 7d Griefing")
        .rate_limited()],
};

pub const BAN_IP: Command = Command {
    name: "ban-ip",
    topic: Topic::Access,
    description: "help.ban-ip",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([ADDRESS, [DETAILS]], BANS_EDIT, ban_address)
        .help("help.ban-ip", "ban-ip 203.0.113.7 1d Spam bots")
        .rate_limited()],
};

pub const UNBAN: Command = Command {
    name: "unban",
    topic: Topic::Access,
    description: "help.unban",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([PLAYER_OR_ADDRESS, [DETAILS]], BANS_EDIT, unban).help("help.unban", "unban Alex").rate_limited()],
};

pub const BANLIST: Command = Command {
    name: "banlist",
    topic: Topic::Access,
    description: "help.banlist",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([[PAGE]], BANS_EDIT, list_bans).help("help.banlist", "banlist 2").rate_limited()],
};

pub const WHITELIST: Command = Command {
    name: "whitelist",
    topic: Topic::Access,
    description: "help.whitelist",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([ON_OR_OFF, [DETAILS]], WHITELIST_EDIT, switch_whitelist)
            .help("help.whitelist.switch", "whitelist on world=creative")
            .rate_limited(),
        form!([ADD_OR_REMOVE, LISTED_PLAYER, [DETAILS]], WHITELIST_EDIT, edit_whitelist)
            .help("help.whitelist.edit", "whitelist add Alex")
            .rate_limited(),
        form!(["list", [PAGE]], WHITELIST_EDIT, list_whitelist)
            .help("help.whitelist.list", "whitelist list")
            .rate_limited(),
    ],
};

pub const MAINTENANCE: Command = Command {
    name: "maintenance",
    topic: Topic::Access,
    description: "help.maintenance",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([ON_OR_OFF, [DETAILS]], MAINTENANCE_EDIT, switch_maintenance)
            .help("help.maintenance.switch", "maintenance on world=survival 30m Updating")
            .rate_limited(),
        form!(["list", [PAGE]], MAINTENANCE_EDIT, list_maintenance)
            .help("help.maintenance.list", "maintenance list")
            .rate_limited(),
    ],
};

/// The key of an access list entry, and the name that admins see.
#[derive(Default)]
struct ListTarget {
    subject: String,
    label: String,
    /// What to add to the answer when this target is put on a list.
    warning: Option<Message>,
}

impl From<IpNet> for ListTarget {
    fn from(range: IpNet) -> Self {
        let label = if range.prefix_len() == range.max_prefix_len() {
            range.addr().to_string()
        } else {
            range.trunc().to_string()
        };
        Self { subject: range.trunc().to_string(), label, warning: None }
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

/// Parses a name, a UUID, an IP address or an IP range.
fn list_target(call: &CommandCall, text: &str) -> Lookup<ListTarget> {
    let range = text.parse();
    let user = call.user_named(text);
    Box::pin(async move {
        if let Ok(Subnet(range)) = range {
            return Ok(range.into());
        }
        let user = user.await?;
        let subject = match user.id {
            HolderId::User(id) => id.to_string(),
            _ => user.name.to_ascii_lowercase(),
        };
        Ok(ListTarget { subject, warning: never_joined_warning(&user), label: user.name })
    })
}

impl CommandCall {
    /// Adds or removes an entry. The details are an optional `world=<name>`, an optional duration, and then the reason.
    async fn set_access_entry(
        &self,
        list: AccessListKind,
        ListTarget { subject, label, warning }: ListTarget,
        is_listed: bool,
    ) -> CommandResult {
        let details = self.each(DETAILS)?;
        let mut words: Vec<_> = details.iter().map(String::as_str).collect();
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
            return Err(message!("entry.write-world", world = name).into());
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
            (true, _) => {
                let added = with_details(describe(EntryEvent::Added, &key, &listing), &listing, now);
                Ok([added].into_iter().chain(warning).collect())
            }
            (false, true) => Ok(vec![describe(EntryEvent::Removed, &key, &listing)]),
            (false, false) => Err(describe(EntryEvent::NotFound, &key, &listing).into()),
        }
    }

    fn show_list(&self, list: AccessListKind) -> CommandResult {
        let lists = self.services.access_lists.current();
        let now = clock::wall();
        let all: Vec<_> = lists.all(now).filter(|(key, _)| key.list == list).collect();
        let pages = all.len().div_ceil(PAGE_SIZE).max(1);
        let page = self.optional(PAGE)?.unwrap_or(1);
        let shown = all
            .iter()
            .skip(PAGE_SIZE.saturating_mul(page - 1))
            .take(PAGE_SIZE)
            .map(|(key, listing)| with_details(describe(EntryEvent::Listed, key, listing), listing, now));
        Ok(shown.chain([message!("entry.page", count = all.len(), page = page, pages = pages)]).collect())
    }
}

async fn ban(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Ban, call.look_up(PLAYER_OR_ADDRESS).await?, true).await
}

async fn ban_address(call: CommandCall) -> CommandResult {
    let Subnet(range) = call.get(ADDRESS)?;
    call.set_access_entry(AccessListKind::Ban, range.into(), true).await
}

async fn unban(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Ban, call.look_up(PLAYER_OR_ADDRESS).await?, false).await
}

async fn edit_whitelist(call: CommandCall) -> CommandResult {
    let list_target = call.look_up(LISTED_PLAYER).await?;
    call.set_access_entry(AccessListKind::Whitelist, list_target, call.get(ADD_OR_REMOVE)?).await
}

async fn switch_whitelist(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Whitelist, ListTarget::default(), call.get(ON_OR_OFF)?).await
}

async fn switch_maintenance(call: CommandCall) -> CommandResult {
    call.set_access_entry(AccessListKind::Maintenance, ListTarget::default(), call.get(ON_OR_OFF)?).await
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
