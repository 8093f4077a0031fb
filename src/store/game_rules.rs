//! The game rules that the proxy has changed, and what they were.

use super::db::cells;
use super::{Store, Stored};

#[derive(Clone, Debug)]
pub struct HeldRule {
    pub dimension: String,
    pub name: String,
    pub original: String,
}

impl Store {
    pub async fn held_rules(&self, server: &str) -> Stored<Vec<HeldRule>> {
        let rows =
            self.all("SELECT dimension, name, original FROM held_game_rules WHERE server = ?1", cells![server]).await?;
        Ok(rows.into_iter().map(|(dimension, name, original)| HeldRule { dimension, name, original }).collect())
    }

    /// Replaces all of a server's. An original that is there already stays, since another proxy may have found it first.
    pub async fn hold_rules(&self, server: &str, rules: Vec<HeldRule>) -> Stored<()> {
        let server = server.to_owned();
        self.write(move |db| {
            db.lock(format_args!("game rules {server}"))?;
            let before: Vec<(String, String, String)> = db.all(
                "DELETE FROM held_game_rules WHERE server = ?1 RETURNING dimension, name, original",
                cells![server],
            )?;
            rules.iter().try_for_each(|HeldRule { dimension, name, original }| {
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
