//! Looks up Minecraft's names for blocks, items and so on. Bukkit's names are accepted too.

use crate::protocol::game::{names, short_name};
use crate::yaml::spelling::{self, UnknownName};
use crate::yaml::tree::{ParseError, ParseResult, Tree};

#[derive(Clone, Copy)]
pub enum GameRegistry {
    Block,
    Item,
    Entity,
    Effect,
    Enchantment,
}

/// Pairs of words: Bukkit's old name, and then Minecraft's name.
const BUKKIT_ALIASES: &str = "slow slowness fast_digging haste slow_digging mining_fatigue increase_damage strength heal instant_health \
    harm instant_damage jump jump_boost confusion nausea damage_resistance resistance protection_environmental protection \
    protection_fire fire_protection protection_fall feather_falling protection_explosions blast_protection \
    protection_projectile projectile_protection oxygen respiration water_worker aqua_affinity damage_all sharpness \
    damage_undead smite damage_arthropods bane_of_arthropods loot_bonus_mobs looting dig_speed efficiency \
    durability unbreaking loot_bonus_blocks fortune arrow_damage power arrow_knockback punch arrow_fire flame \
    arrow_infinite infinity luck luck_of_the_sea mushroom_cow mooshroom snowman snow_golem leash_hitch leash_knot \
    ender_crystal end_crystal primed_tnt tnt minecart_chest chest_minecart minecart_hopper hopper_minecart \
    minecart_furnace furnace_minecart minecart_tnt tnt_minecart minecart_command command_block_minecart";

impl GameRegistry {
    fn known(self) -> (&'static str, &'static [String]) {
        match self {
            Self::Block => ("block", &names().blocks),
            Self::Item => ("item", &names().items),
            Self::Entity => ("entity", &names().entities),
            Self::Effect => ("effect", &names().effects),
            Self::Enchantment => ("enchantment", &names().enchantments),
        }
    }

    pub fn find(self, raw: &str) -> Result<String, UnknownName> {
        let (what, known) = self.known();
        let name = short_name(&raw.trim().to_lowercase()).replace([' ', '-'], "_");
        // The server sends the names of a data pack's enchantments, so any namespaced enchantment is accepted.
        if known.contains(&name) || (matches!(self, Self::Enchantment) && name.contains(':')) {
            return Ok(name);
        }
        let pairs: Vec<&str> = BUKKIT_ALIASES.split_whitespace().collect();
        let renamed = pairs.chunks(2).find(|pair| pair[0] == name && known.iter().any(|each| each == pair[1]));
        renamed
            .map(|pair| pair[1].to_owned())
            .ok_or_else(|| spelling::unknown(what, &name, known.iter().map(String::as_str)))
    }

    /// Parses a list of names. A wildcard such as `*_door` expands to every matching name.
    pub fn list(self, raw: &Tree) -> ParseResult<Vec<String>> {
        let expand = |_, item: &Tree| {
            let word: String = item.read()?;
            let pattern = short_name(&word.trim().to_lowercase()).to_owned();
            let matching: Vec<_> = self
                .known()
                .1
                .iter()
                .filter(|name| pattern.contains('*') && spelling::matches_glob(&pattern, name))
                .cloned()
                .collect();
            let found = if matching.is_empty() { self.find(&word).map(|name| vec![name]) } else { Ok(matching) };
            found.map_err(|why| ParseError { is_removable: true, ..why.into() })
        };
        raw.each(expand).map(|names| names.concat())
    }

    pub fn one(self, raw: &Tree) -> ParseResult<String> {
        Ok(self.find(&raw.read::<String>()?)?)
    }

    pub fn find_all(self, raw: &Tree) -> ParseResult<Vec<String>> {
        words(raw, |word| Ok(self.find(word)?))
    }
}

/// Parses a list, or one comma-separated text.
pub fn words<T>(raw: &Tree, read: impl Fn(&str) -> ParseResult<T>) -> ParseResult<Vec<T>> {
    raw.read::<Vec<String>>()?;
    let split = |_, item: &Tree| {
        item.read::<String>()?.split(',').map(|word| read(word.trim())).collect::<ParseResult<Vec<_>>>()
    };
    Ok(raw.each(split)?.into_iter().flatten().collect())
}

/// Looks up a sound. A resource pack's sound needs its namespace, because only vanilla sounds can be checked.
pub fn sound(raw: &str) -> Result<String, UnknownName> {
    let lower = raw.trim().to_lowercase();
    let name = short_name(&lower);
    let is_identifier =
        name.matches(':').count() == 1 && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-./:".contains(c));
    let known = names().sounds.iter().find(|known| known.replace('.', "_") == name.replace('.', "_"));
    let found = known.cloned().or(is_identifier.then(|| name.to_owned()));
    found.ok_or_else(|| spelling::unknown("sound", name, names().sounds.iter().map(String::as_str)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bukkit_s_spellings_become_the_game_s() {
        assert_eq!(GameRegistry::Item.find("Minecraft:DIAMOND_SWORD").unwrap(), "diamond_sword");
        assert_eq!(
            [GameRegistry::Effect, GameRegistry::Enchantment].map(|each| each.find("LUCK").unwrap()),
            ["luck", "luck_of_the_sea"]
        );
        assert_eq!(sound("ENTITY_EXPERIENCE_ORB_PICKUP").unwrap(), "entity.experience_orb.pickup");
        assert!(
            GameRegistry::Block.find("grass blok").unwrap_err().to_string().ends_with("did you mean `grass_block`?")
        );
    }
}
