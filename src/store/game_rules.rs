//! The game rules that the proxy has changed, and what they were.

use super::{Store, Stored};

#[derive(Clone, Debug)]
pub struct HeldRule {
    pub dimension: String,
    pub name: String,
    pub original: String,
}

impl Store {
    pub async fn held_rules(&self, server: &str) -> Stored<Vec<HeldRule>> {
        let server = server.to_owned();
        self.read(move |connection| {
            let mut query =
                connection.prepare_cached("SELECT dimension, name, original FROM held_game_rules WHERE server = ?1")?;
            query
                .query_map([server], |row| {
                    Ok(HeldRule { dimension: row.get(0)?, name: row.get(1)?, original: row.get(2)? })
                })?
                .collect()
        })
        .await
    }

    /// Replaces all of a server's.
    pub async fn hold_rules(&self, server: &str, rules: Vec<HeldRule>) -> Stored<()> {
        let server = server.to_owned();
        self.write(move |transaction| {
            transaction.execute("DELETE FROM held_game_rules WHERE server = ?1", [&server])?;
            let insert = "INSERT INTO held_game_rules VALUES (?1, ?2, ?3, ?4)";
            rules.iter().try_for_each(|rule| {
                transaction.execute(insert, [&server, &rule.dimension, &rule.name, &rule.original]).map(drop)
            })
        })
        .await
    }
}
