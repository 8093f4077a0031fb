//! PermissionsEx's `permissions.yml`, in which the first node that matches wins, as it does here.

use std::cmp::Reverse;
use std::sync::LazyLock;

use indexmap::IndexMap;
use jiff::Timestamp;
use regex::{Captures, Regex};

use super::imported::{ImportResult, ScopedHolder, signed_node};
use super::located_value::Located;

/// A number range is expanded into a list, which must fit in one node.
const MAX_RANGE: u32 = 100;

/// Finds an option. PermissionsEx stores options under `options` since 1.21, and beside `permissions` before that.
fn option<'a>(holder: &Located<'a>, key: &str) -> Located<'a> {
    Some(holder.get("options").get(key)).filter(Located::is_set).unwrap_or_else(|| holder.get(key))
}

pub fn read(file: &Located, imported: &mut ImportResult) {
    let mut ladders = IndexMap::<_, Vec<_>>::new();
    for (name, group) in file.get("groups").entries() {
        if let Some(scoped_holder) = imported.group(&group, name) {
            read_holder(&group, &scoped_holder, imported);
        }
        if let Ok(rank @ 1..) = option(&group, "rank").text().parse::<u32>() {
            ladders
                .entry(option(&group, "rank-ladder").tree.text().unwrap_or("default"))
                .or_default()
                .push((Reverse(rank), name));
        }
    }
    for (ladder, mut ranked_groups) in ladders {
        ranked_groups.sort_unstable();
        imported.ladder(
            &file.get("groups"),
            ladder,
            &ranked_groups.iter().map(|(_, group)| *group).collect::<Vec<_>>(),
        );
    }
    for (key, user) in file.get("users").entries() {
        if let Some(scoped_holder) = imported.user(&user, key, option(&user, "name").text()) {
            read_holder(&user, &scoped_holder, imported);
        }
    }
    for (world, settings) in file.get("worlds").entries() {
        imported.note(&settings, format!("left out: `{world}` cannot inherit another world's entries"));
    }
}

fn read_holder(holder: &Located, scoped_holder: &ScopedHolder, imported: &mut ImportResult) {
    for node in holder.get("permissions").items() {
        // A negation that is left out would allow what it forbade, so it is widened instead.
        if let Some(negated) = node.text().trim_start_matches('#').strip_prefix('-') {
            add_negation(&node, negated, scoped_holder, imported);
        } else if node.text().starts_with('#') {
            imported.note(
                &node,
                format!(
                    "left out: `{}` is marked as not inherited, but Gatehouse inherits every permission",
                    node.text()
                ),
            );
        } else {
            imported.add(&node, scoped_holder, signed_node(&translate(node.text())));
        }
    }
    for parent in [holder.get("group").items(), holder.get("inheritance").items()].concat() {
        let until = option(holder, &format!("group-{}-until", parent.text())).text().parse().ok();
        let expires = until.and_then(|second| Timestamp::from_second(second).ok());
        imported.add_parent(&parent, &ScopedHolder { expires, ..scoped_holder.clone() }, parent.text());
    }
    if option(holder, "default").flag() == Some(true) {
        imported.make_default(holder, scoped_holder);
    }
    let beside = ["prefix", "suffix"].map(|key| (key, holder.get(key)));
    for (key, value) in
        holder.get("options").others(&["default", "name", "rank", "rank-ladder"]).into_iter().chain(beside)
    {
        if !key.ends_with("-until") {
            imported.add_meta(&value, scoped_holder, key, value.text());
        }
    }
    for (world, entries) in holder.get("worlds").entries() {
        if let Some(scoped_holder) = imported.in_world(&entries, scoped_holder, world) {
            read_holder(&entries, &scoped_holder, imported);
        }
    }
    imported.note_unknown_keys(
        holder,
        &["permissions", "group", "inheritance", "default", "prefix", "suffix", "options", "worlds", "rank", "name"],
    );
}

fn add_negation(node: &Located, negated: &str, scoped_holder: &ScopedHolder, imported: &mut ImportResult) {
    if node.text().starts_with('#') {
        imported.note(node, format!("`{}` is now inherited, because Gatehouse inherits every permission", node.text()));
    }
    let grant = signed_node(&translate(&format!("-{negated}"))).or_else(|error| {
        let plain = negated.trim_start_matches(['$', '^']).replace(r"\.", ".");
        let end = plain.find(|next: char| !next.is_alphanumeric() && !"._-".contains(next));
        let Some((start, _)) = end.and_then(|end| plain[..end].rsplit_once('.')) else { return Err(error) };
        imported.note(node, format!("`{}` cannot be imported as it is, so all of `{start}.*` is denied", node.text()));
        signed_node(&format!("-{start}.*"))
    });
    imported.add(node, scoped_holder, grant);
}

/// Converts a PermissionsEx node. It may hold `(this|that)`, `(1-5)` and `*` anywhere, and it is a regular expression
/// if it starts with `$`.
fn translate(raw: &str) -> String {
    static RANGE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\((\d+)-(\d+)\)").expect("it is valid"));
    let (sign, node) = raw.split_at(raw.starts_with('-').into());
    if let Some(expression) = node.strip_prefix('$') {
        return format!("{sign}regex:{expression}");
    }
    if node == "*" || !node.trim_end_matches(".*").contains(['(', '|', '*']) {
        return raw.to_owned();
    }
    let numbers = |range: &Captures| match (range[1].parse::<u32>(), range[2].parse::<u32>()) {
        (Ok(a), Ok(b)) if !sign.is_empty() && a.abs_diff(b) >= MAX_RANGE => "[0-9]+".to_owned(),
        (Ok(a), Ok(b)) => format!(
            "({})",
            (a.min(b)..=a.max(b))
                .take(MAX_RANGE as usize)
                .map(|number| number.to_string())
                .collect::<Vec<_>>()
                .join("|")
        ),
        _ => range[0].to_owned(),
    };
    format!("{sign}regex:{}", RANGE.replace_all(&node.replace('.', r"\.").replace('*', ".*"), numbers))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_negated_range_is_never_cut_short() {
        assert_eq!(translate("-item.(1-3)"), r"-regex:item\.(1|2|3)");
        assert_eq!(translate("-item.(1-500)"), r"-regex:item\.[0-9]+");
    }
}
