//! Changes to one holder's list of entries.

use std::fmt;

use jiff::{SignedDuration, Timestamp};

use super::holder::{Coverage, compile_regex};
use super::{DEFAULT_GROUP, EntryError, luckperms, nodes};
use crate::lang::game_names::GameRegistry;
use crate::model::{Entry, Grant, Rules, Scope, variable_key};
use crate::protocol::game::names;
use crate::protocol::text::Color;
use crate::rules::restrictions::Category;
use crate::text::markup::Template;
use crate::yaml::tree::Tree;

pub const MAX_NODE: usize = 200;
const MAX_GROUP_NAME: usize = 36;
const MAX_META: usize = 1024;
/// The priority that marks the membership of a user's primary group.
pub const PRIMARY: Option<i32> = Some(1);

/// Validates a node, and returns it in the form that is stored.
pub fn parse_node(text: &str) -> Result<String, EntryError> {
    let is_plain = |stem: &str| !stem.contains(|c: char| c.is_whitespace() || c.is_control() || c == '*');
    match Coverage::of(text) {
        _ if text.len() > MAX_NODE => {}
        Coverage::Regex(expression) if compile_regex(expression).is_ok() => return Ok(text.to_owned()),
        Coverage::Regex(_) => return Err(EntryError::BadRegex(text.into())),
        Coverage::Exact(stem) if stem.is_empty() || stem.ends_with('.') => {}
        Coverage::Exact(stem) | Coverage::Prefix(stem) if is_plain(stem) => return parse_denial(text.to_lowercase()),
        _ => {}
    }
    Err(EntryError::BadNode(text.into()))
}

/// Checks the name in a denial node, because a misspelt denial would block nothing. A numeric ID from before 1.13 is
/// converted to a name.
fn parse_denial(node: String) -> Result<String, EntryError> {
    let parts: Vec<&str> = node.splitn(4, '.').collect();
    let (true, [plugin, deny, category, object]) = (nodes::is_denial(&node), &parts[..]) else { return Ok(node) };
    let (numbered, registries) = match Tree::from(*category).read() {
        Err(error) => return Err(EntryError::BadDenial { node: node.clone(), problem: error.to_string() }),
        _ if object.contains('*') => return Ok(node),
        Ok(Category::Damage | Category::Pickup | Category::Targeted) => return Ok(node),
        Ok(Category::Interact | Category::Attack) => (&names().numbered_entities, [GameRegistry::Entity; 2]),
        Ok(Category::Break | Category::UseBlock) => (&names().numbered_things, [GameRegistry::Block; 2]),
        Ok(Category::Place) => (&names().numbered_things, [GameRegistry::Item, GameRegistry::Block]),
        Ok(Category::Craft | Category::Drop | Category::UseItem) => (&names().numbered_things, [GameRegistry::Item; 2]),
    };
    let object = numbered.get(*object).map_or(*object, String::as_str);
    let found = registries[0].find(object).or_else(|_| registries[1].find(object));
    found
        .map(|name| format!("{plugin}.{deny}.{category}.{name}"))
        .map_err(|why| EntryError::BadDenial { node: node.clone(), problem: why.to_string() })
}

pub fn parse_group(text: &str) -> Result<String, EntryError> {
    let allowed = |c: char| c.is_alphanumeric() || "_-+.".contains(c);
    let is_valid =
        (1..=MAX_GROUP_NAME).contains(&text.chars().count()) && text.chars().all(allowed) && !text.starts_with('.');
    is_valid.then(|| text.to_lowercase()).ok_or_else(|| EntryError::BadGroup(text.into()))
}

/// Validates a meta entry. A prefix, a suffix or a colour must be valid markup.
pub fn parse_meta(key: &str, value: &str) -> Result<Grant, EntryError> {
    let refusal = |problem: String| EntryError::BadMeta { key: key.into(), problem };
    let key = variable_key(key).map_err(|error| refusal(error.to_string()))?.replace("colour", "color");
    let shows_nothing = || value.parse::<Template>().is_ok_and(|template| template.render(&|_| None).spans.is_empty());
    match key.as_str() {
        _ if value.len() > MAX_META || value.contains(char::is_control) => {
            Err(format!("write one line of at most {MAX_META} bytes"))
        }
        "prefix" | "suffix" => value.parse::<Template>().map(drop).map_err(|error| error.to_string()),
        "color" if Color::parse(value).is_none() && !shows_nothing() => Err(format!("`{value}` is not a colour")),
        _ => Ok(()),
    }
    .map_err(refusal)?;
    Ok(Grant::Meta { key, value: value.to_owned() })
}

impl Grant {
    pub fn parent(&self) -> Option<&str> {
        if let Self::Parent(group) = self { Some(group) } else { None }
    }

    /// Only a node can be `false`.
    pub fn value(&self) -> bool {
        !matches!(self, Self::Node { value: false, .. })
    }

    /// Whether both grants set the same node, group or meta key, so that one replaces the other.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Node { node: a, .. }, Self::Node { node: b, .. }) => {
                a == b || (!a.starts_with("regex:") && nodes::spellings(a).contains(b))
            }
            (Self::Parent(a), Self::Parent(b)) | (Self::Meta { key: a, .. }, Self::Meta { key: b, .. }) => a == b,
            _ => false,
        }
    }
}

impl Entry {
    pub fn is_current(&self, now: Timestamp) -> bool {
        self.expires.is_none_or(|end| end > now)
    }

    fn conflicts_with(&self, other: &Self) -> bool {
        // A weight and a meta value that is named `weight` are different things.
        let is_same_kind = match &self.grant {
            Grant::Meta { key, .. }
                if !luckperms::is_prefix_or_suffix(key) && self.grant.conflicts_with(&other.grant) =>
            {
                self.priority.is_some() == other.priority.is_some()
            }
            _ => true,
        };
        self.scope == other.scope && is_same_kind && self.is_about(&other.grant)
    }

    /// Under LuckPerms' rules, the node `group.vip` also names the membership of vip.
    fn is_about(&self, grant: &Grant) -> bool {
        let has_same_key = || luckperms::key_of(self).to_lowercase() == luckperms::key_for(grant, None).to_lowercase();
        self.grant.conflicts_with(grant) || (self.rules == Rules::LuckPerms && has_same_key())
    }

    /// Whether an import must choose between the two entries. A holder can have one prefix for each priority.
    pub fn fills_same_place_as(&self, other: &Self) -> bool {
        let is_ranked_apart = matches!(self.grant, Grant::Meta { .. })
            && self.priority.zip(other.priority).is_some_and(|(own, other)| own != other);
        self.expires == other.expires && self.conflicts_with(other) && !is_ranked_apart
    }

    /// Whether this is a permanent membership of the group, in exactly this scope.
    pub fn is_membership(&self, group: &str, scope: &Scope) -> bool {
        self.grant.parent() == Some(group) && self.scope == *scope && self.expires.is_none()
    }

    fn is_temporary_copy_of(&self, other: &Self) -> bool {
        self.expires.is_some() && self.scope == other.scope && self.grant == other.grant
    }
}

/// Adds an entry, replacing any that it conflicts with. A node goes before every broader wildcard, and a group goes
/// before the default group. A temporary entry goes before a conflicting entry that lasts longer, which applies again
/// when the temporary one expires.
pub fn set(entries: &mut Vec<Entry>, new: Entry) {
    let mut in_force = entries.iter().filter(|old| old.conflicts_with(&new)).take_while(|old| old.grant == new.grant);
    if new.expires.is_some() && in_force.any(|old| old.expires > new.expires) {
        return;
    }
    let outlasts = |old: &Entry| new.expires.is_some() && (old.expires.is_none() || old.expires > new.expires);
    let position =
        entries.iter().position(|old| old.conflicts_with(&new) || must_follow(old, &new)).unwrap_or(entries.len());
    entries.retain(|old| !old.conflicts_with(&new) || outlasts(old));
    entries.insert(position, new);
}

/// What to do when the holder already has the same temporary entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Overlap {
    #[default]
    KeepLonger,
    Accumulate,
    Replace,
}

/// Like [`set`]. Returns the time at which the holder's temporary entry now ends.
pub fn set_with(entries: &mut Vec<Entry>, mut new: Entry, overlap: Overlap, now: Timestamp) -> Option<Timestamp> {
    let held = entries.iter().filter(|old| old.is_temporary_copy_of(&new)).filter_map(|old| old.expires).max();
    let mut end = new.expires;
    if let (Some(asked), Some(held)) = (new.expires, held) {
        match overlap {
            Overlap::KeepLonger => end = Some(asked.max(held)),
            Overlap::Accumulate => {
                new.expires = Some(held.checked_add(asked.duration_since(now)).unwrap_or(Timestamp::MAX));
                end = new.expires;
            }
            Overlap::Replace => entries.retain(|old| !old.is_temporary_copy_of(&new)),
        }
    }
    set(entries, new);
    end
}

/// Like [`set_with`], but keeps the holder's prefixes or suffixes that have another text or priority.
pub fn add_with(entries: &mut Vec<Entry>, new: Entry, overlap: Overlap, now: Timestamp) -> Option<Timestamp> {
    let mut same = entries.extract_if(.., |old| old.grant == new.grant && old.priority == new.priority).collect();
    let end = set_with(&mut same, new, overlap, now);
    entries.append(&mut same);
    end
}

pub fn must_follow(old: &Entry, new: &Entry) -> bool {
    match (&old.grant, &new.grant) {
        (Grant::Node { node: old, .. }, Grant::Node { node: new, .. }) => is_broader(old, new),
        (Grant::Parent(old), Grant::Parent(_)) => old == DEFAULT_GROUP,
        _ => false,
    }
}

pub fn is_broader(wildcard: &str, node: &str) -> bool {
    nodes::spellings(node).iter().any(|node| match (Coverage::of(wildcard), Coverage::of(node)) {
        (Coverage::Exact(_), _) => false,
        (Coverage::Prefix(prefix), Coverage::Regex(expression)) => expression.replace('\\', "").starts_with(prefix),
        (Coverage::Prefix(prefix), _) => node.starts_with(prefix),
        (Coverage::Regex(expression), _) => compile_regex(expression).is_ok_and(|regex| regex.is_match(node)),
    })
}

pub fn unset(entries: &mut Vec<Entry>, grant: &Grant, scope: &Scope) -> Result<(), EntryError> {
    unset_some(entries, grant, scope, Removal::default()).map(drop)
}

/// Narrows a removal. The default removes all of a holder's entries for one node, group or key.
#[derive(Clone, Copy, Debug, Default)]
pub struct Removal {
    pub is_temporary: Option<bool>,
    pub value: Option<bool>,
    /// The time to take off a temporary entry, and the current time. The entry is only removed if no time is left.
    pub shorten: Option<(SignedDuration, Timestamp)>,
}

/// Removes or shortens the matching entries, and returns those that were only shortened.
pub fn unset_some(
    entries: &mut Vec<Entry>,
    grant: &Grant,
    scope: &Scope,
    removal: Removal,
) -> Result<Vec<Entry>, EntryError> {
    let is_selected = |old: &Entry| {
        old.scope == *scope
            && old.is_about(grant)
            && removal.is_temporary.is_none_or(|is_temporary| is_temporary == old.expires.is_some())
            && !matches!((&old.grant, removal.value), (Grant::Node { value, .. }, Some(meant)) if *value != meant)
    };
    if !entries.iter().any(is_selected) {
        return Err(EntryError::NoSuchEntry);
    }
    let mut shortened = Vec::new();
    entries.retain_mut(|old| {
        if !is_selected(old) {
            return true;
        }
        let (Some(end), Some((time, now))) = (old.expires, removal.shorten) else { return false };
        let Some(end) = end.checked_sub(time).ok().filter(|end| *end > now) else { return false };
        old.expires = Some(end);
        shortened.push(old.clone());
        true
    });
    Ok(shortened)
}

/// Puts the expired entries of `before` back after an edit, unless the edit was about the same thing.
/// They may only look expired because the clock is wrong.
pub fn restore_expired(entries: &mut Vec<Entry>, before: &[Entry], now: Timestamp) {
    for (position, expired) in before.iter().enumerate().filter(|(_, entry)| !entry.is_current(now)) {
        let is_conflicting = |entry: &&Entry| entry.is_current(now) && entry.conflicts_with(expired);
        if before.iter().filter(is_conflicting).eq(entries.iter().filter(is_conflicting)) {
            entries.insert(position.min(entries.len()), expired.clone());
        }
    }
}

/// Puts a permanent membership ahead of all others.
pub fn make_primary(entries: &mut Vec<Entry>, group: &str, scope: &Scope) {
    entries.retain(|old| !old.is_membership(group, scope));
    entries.insert(0, Entry::new(Grant::Parent(group.into()), scope.clone(), None));
    if scope.is_global() {
        mark_primary(entries, group);
    }
}

/// Records which group wins under LuckPerms' rules when weights are equal.
pub fn mark_primary(entries: &mut [Entry], group: &str) {
    for entry in entries {
        if let Some(parent) = entry.grant.parent() {
            entry.priority = PRIMARY.filter(|_| parent == group);
        }
    }
}

/// The group that [`mark_primary`] has recorded.
pub fn primary_group(entries: &[Entry]) -> Option<&str> {
    entries.iter().filter(|entry| entry.priority == PRIMARY).find_map(|entry| entry.grant.parent())
}

/// Makes a user's membership of the default group explicit, so that joining another group does not end it.
pub fn keep_default_group(entries: &mut Vec<Entry>) {
    let is_membership = |entry: &Entry| matches!(entry.grant, Grant::Parent(_)) && entry.scope == Scope::default();
    if !entries.iter().any(is_membership) {
        entries.push(Entry::new(Grant::Parent(DEFAULT_GROUP.into()), Scope::default(), None));
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.grant {
            Grant::Node { node, value } => write!(f, "{node} {value}"),
            Grant::Parent(group) => write!(f, "parent {group}"),
            Grant::Meta { key, value } => write!(f, "{key} {value:?}"),
        }?;
        if let (Grant::Meta { key, .. }, Some(priority)) = (&self.grant, self.priority)
            && luckperms::is_prefix_or_suffix(key)
        {
            write!(f, " priority {priority}")?;
        }
        write!(f, "{}", self.scope)?;
        self.expires.map_or(Ok(()), |end| write!(f, " until {}", end.strftime("%Y-%m-%d %H:%M:%S UTC")))
    }
}

/// Formats each part of the scope with a space before it.
impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.contexts().try_for_each(|(key, value)| write!(f, " {key}={value}"))
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::entry;
    use super::*;

    fn after(lines: &[&str]) -> Vec<Entry> {
        let mut entries = Vec::new();
        lines.iter().for_each(|line| set(&mut entries, entry(line)));
        entries
    }

    #[test]
    fn a_node_goes_ahead_of_broader_wildcards_whichever_was_set_first() {
        let expected = ["-kit.fly", "kit.*", "-*"].map(entry);
        assert_eq!(after(&["kit.*", "-kit.fly", "-*"]), expected);
        assert_eq!(after(&["-*", "-kit.fly", "kit.*"]), expected);
        assert_eq!(after(&["regex:kit.+", "-kit.fly"])[0], entry("-kit.fly"));
        assert_eq!(after(&["gatehouse.*", "-museumworld.bypass"])[0], entry("-museumworld.bypass"));
    }

    #[test]
    fn setting_again_replaces_within_the_same_scope() {
        assert_eq!(after(&["a", "a world=w", "-a"]), ["-a", "a world=w"].map(entry));
    }

    #[test]
    fn a_temporary_entry_masks_a_lasting_one() {
        assert_eq!(after(&["a", "-a until=5", "-a until=9"]), ["-a until=9", "a"].map(entry));
        assert_eq!(after(&["-a until=5", "a"]), [entry("a")]);
    }

    #[test]
    fn the_default_group_stays_last() {
        assert_eq!(
            after(&["parent default", "parent a", "parent b"]),
            ["parent a", "parent b", "parent default"].map(entry)
        );
    }

    #[test]
    fn a_node_that_could_never_match_is_refused() {
        let stored = ["Kit.FLY", "yapp.deny.place.46", "yapp.deny.attack.0"].map(|node| parse_node(node).unwrap());
        assert_eq!(stored, ["kit.fly", "yapp.deny.place.tnt", "yapp.deny.attack.player"]);
        for node in
            ["", "a b", "kit*", "a.*.b", "regex:(", "regex:a)|(b", "a.", "yapp.deny.plac.tnt", "yapp.deny.place.tnnt"]
        {
            assert!(parse_node(node).is_err(), "{node}");
        }
    }
}
