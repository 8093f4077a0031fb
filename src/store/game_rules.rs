//! The original values of the game rules and player settings that the proxy has overridden.

use std::collections::BTreeMap;

use uuid::Uuid;

use super::db::cells;
use super::{Store, StoreResult};

#[derive(Clone, Debug)]
pub struct OverriddenRule {
    pub dimension: String,
    pub name: String,
    pub original: String,
}

/// A player's settings are stored like a server's rules, under a name that no server can have.
fn owner(server: &str, player: Uuid) -> String {
    format!("{server}/{player}")
}

impl Store {
    /// The original value of each setting that the proxy has changed for a player on a server.
    pub async fn overridden_settings(&self, server: &str, player: Uuid) -> StoreResult<BTreeMap<String, String>> {
        let rules = self.overridden_rules(&owner(server, player)).await?;
        Ok(rules.into_iter().map(|rule| (rule.name, rule.original)).collect())
    }

    pub async fn set_overridden_settings(
        &self,
        server: &str,
        player: Uuid,
        settings: BTreeMap<String, String>,
    ) -> StoreResult<()> {
        let rules =
            settings.into_iter().map(|(name, original)| OverriddenRule { dimension: String::new(), name, original });
        self.set_overridden_rules(&owner(server, player), rules.collect()).await
    }

    pub async fn overridden_rules(&self, server: &str) -> StoreResult<Vec<OverriddenRule>> {
        let rows =
            self.all("SELECT dimension, name, original FROM held_game_rules WHERE server = ?1", cells![server]).await?;
        Ok(rows.into_iter().map(|(dimension, name, original)| OverriddenRule { dimension, name, original }).collect())
    }

    /// Replaces a server's stored rules. An existing original value is kept, since another proxy may have read it
    /// first.
    pub async fn set_overridden_rules(&self, server: &str, rules: Vec<OverriddenRule>) -> StoreResult<()> {
        let server = server.to_owned();
        self.write(move |db| {
            db.lock(format_args!("game rules {server}"))?;
            let before: Vec<(String, String, String)> = db.all(
                "DELETE FROM held_game_rules WHERE server = ?1 RETURNING dimension, name, original",
                cells![server],
            )?;
            rules.iter().try_for_each(|OverriddenRule { dimension, name, original }| {
                let first =
                    before.iter().find(|held| (&held.0, &held.1) == (dimension, name)).map_or(original, |held| &held.2);
                db.execute(
                    "INSERT INTO held_game_rules VALUES (?1, ?2, ?3, ?4)",
                    cells![server, dimension, name, first],
                )
                .map(drop)
            })
        })
        .await
    }
}
