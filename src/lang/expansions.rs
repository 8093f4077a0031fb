//! The placeholders of PlaceholderAPI's Player, Server, Vault and LuckPerms expansions, and of DeluxeMenus, with the
//! values that those plugins give.
//!
//! One of our own placeholders wins if it has the same name. With `papi_` in front, a name always means the one here.

use super::game_names::GameRegistry;
use super::placeholders::{self, Placeholder, markup, plain};
use super::player_context::PlayerContext;
use crate::protocol::tracking::{EquipmentSlot, TrackedFacts};
use crate::protocol::world::{END, NETHER, OVERWORLD};
use crate::text::markup::Value;

const PREFIX: &str = "papi_";
const NONE: TrackedFacts = TrackedFacts::empty();
const META_TYPES: [&str; 5] = ["_string", "_boolean", "_integer", "_long", "_double"];

/// The names under which our own placeholders already give the value that other plugins' menus expect.
const SAME: &str = "player_name player_displayname player_uuid player_ip player_locale player_world player_x player_y \
    player_z player_yaw player_pitch player_level player_food_level player_total_exp player_is_op player_balance \
    server_name vault_eco_balance";

const EXPANSIONS: &[Placeholder] = &[
    ("player_has_permission_* luckperms_check_permission_*", NONE, |s, node| yes_or_no(s.permissions.has(node))),
    ("player_online", NONE, |_, _| yes_or_no(true)),
    ("player_gamemode", NONE, |s, _| plain(format!("{:?}", s.tracker?.body.game_mode?).to_uppercase())),
    ("player_is_sneaking", NONE, |s, _| yes_or_no(s.tracker?.body.sneaking)),
    ("player_is_sprinting", NONE, |s, _| yes_or_no(s.tracker?.body.sprinting)),
    // Java writes a whole number of this kind with `.0`, and so does the debug format.
    ("player_exp", NONE, |s, _| plain(format!("{:?}", s.tracker?.body.experience?.1))),
    ("player_health", NONE, |s, _| plain(format!("{:?}", f64::from(s.tracker?.body.health?)))),
    ("player_health_rounded", NONE, |s, _| plain(s.tracker?.body.health?.round())),
    ("player_current_exp", NONE, |s, _| plain(s.tracker?.body.points()?)),
    ("player_has_potioneffect_*", NONE, |s, effect| {
        yes_or_no(s.tracker?.body.effects.contains_key(GameRegistry::Effect.find(effect).ok()?.as_str()))
    }),
    ("player_ping", NONE, |s, _| plain(s.tracker?.ping.round_trip.as_millis())),
    ("player_world_type", NONE, |s, _| match s.dimension? {
        NETHER => plain("Nether"),
        END => plain("The End"),
        OVERWORLD => plain("Overworld"),
        _ => None,
    }),
    ("player_item_in_hand", TrackedFacts::INVENTORY, |s, _| material(s, EquipmentSlot::Hand)),
    ("player_item_in_offhand", TrackedFacts::INVENTORY, |s, _| material(s, EquipmentSlot::OffHand)),
    ("player_empty_slots", TrackedFacts::INVENTORY, |s, _| plain(empty_slots(s)?)),
    ("player_has_empty_slot", TrackedFacts::INVENTORY, |s, _| yes_or_no(empty_slots(s)? > 0)),
    ("server_online", NONE, |s, _| plain(s.online_players.count(Some(s.server?)))),
    ("server_max_players", NONE, |s, _| plain(s.tracker?.max_players?)),
    ("vault_prefix luckperms_prefix", NONE, |s, _| markup(s.permissions.meta("prefix"))),
    ("vault_suffix luckperms_suffix", NONE, |s, _| markup(s.permissions.meta("suffix"))),
    ("vault_rank vault_group luckperms_primary_group_name", NONE, |s, _| plain(s.permissions.groups().first()?)),
    ("vault_rank_capital vault_group_capital", NONE, |s, _| {
        let mut letters = s.permissions.groups().first()?.chars();
        plain(letters.next()?.to_uppercase().chain(letters).collect::<String>())
    }),
    ("vault_inprimarygroup_*", NONE, |s, group| yes_or_no(s.permissions.groups().first()? == group)),
    ("vault_hasgroup_* luckperms_inherits_group_*", NONE, |s, group| {
        yes_or_no(s.permissions.groups().iter().any(|each| each == group))
    }),
    ("luckperms_meta_*", NONE, |s, key| plain(s.permissions.meta(key).unwrap_or_default())),
    ("deluxemenus_meta_has_value_*", NONE, |s, rest| {
        yes_or_no(s.account.variables.contains_key(meta_key_and_default(rest).map_or(rest, |(key, _)| key)))
    }),
    ("deluxemenus_meta_*", NONE, |s, rest| {
        let (key, default) = meta_key_and_default(rest)?;
        plain(s.account.variables.get(key).map_or(default, String::as_str))
    }),
];

fn yes_or_no(holds: bool) -> Option<Value> {
    plain(if holds { "yes" } else { "no" })
}

fn material(player: &PlayerContext, slot: EquipmentSlot) -> Option<Value> {
    plain(player.tracker?.inventory.at(slot)?.kind.to_uppercase())
}

fn empty_slots(player: &PlayerContext) -> Option<usize> {
    player.tracker?.inventory.storage().map(|item| Some(usize::from(item?.count == 0))).sum()
}

/// Splits `<key>_<type>` or `<key>_<type>_<default>`.
fn meta_key_and_default(text: &str) -> Option<(&str, &str)> {
    META_TYPES.iter().find_map(|kind| {
        let with_default = || text.split_once(&format!("{kind}_"));
        text.strip_suffix(kind).map(|key| (key, "")).or_else(with_default)
    })
}

/// Returns the placeholder and its parameter.
fn find(name: &str) -> Option<(&'static Placeholder, &str)> {
    let name = name.strip_prefix(PREFIX).unwrap_or(name);
    EXPANSIONS.iter().find_map(|placeholder| {
        let parameter = placeholder.0.split(' ').find_map(|spelling| match spelling.strip_suffix('*') {
            Some(stem) => name.strip_prefix(stem).filter(|parameter| !parameter.is_empty()),
            None => (spelling == name).then_some(""),
        })?;
        Some((placeholder, parameter))
    })
}

pub(super) fn value(name: &str, player: &PlayerContext) -> Option<Value> {
    find(name).and_then(|((.., value), parameter)| value(player, parameter))
}

/// Returns the game state that a placeholder needs, or `None` if there is no such placeholder.
pub fn needs(name: &str) -> Option<TrackedFacts> {
    find(name).map(|(&(_, facts, _), _)| facts)
}

/// Returns the name to use for one of PlaceholderAPI's placeholders. It never means one of our own that has another
/// value, so it is either right or unknown.
pub fn imported_name(name: &str) -> String {
    let is_taken = placeholders::is_known(name) && !SAME.split_whitespace().any(|same| same == name);
    if is_taken { format!("{PREFIX}{name}") } else { name.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_imported_name_never_means_a_placeholder_with_another_value() {
        for name in SAME.split_whitespace() {
            assert!(placeholders::is_known(name) && imported_name(name) == name, "{name}");
        }
        for name in ["player_gamemode", "player_exp", "player_has_permission_a", "server_online", "vault_rank"] {
            let imported = imported_name(name);
            assert!(!placeholders::is_known(&imported) && needs(&imported).is_some(), "{name}");
        }
        for name in ["player_time", "player_world_time", "meta_kills", "count_stone", "player_server"] {
            let imported = imported_name(name);
            assert!(!placeholders::is_known(&imported) && needs(&imported).is_none(), "{name}");
        }
    }

    #[test]
    fn a_meta_key_may_contain_underscores() {
        assert_eq!(meta_key_and_default("daily_gift_integer_0"), Some(("daily_gift", "0")));
        assert_eq!(meta_key_and_default("nick_string"), Some(("nick", "")));
        assert_eq!(meta_key_and_default("nick"), None);
    }
}
