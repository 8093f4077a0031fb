//! Bans, the whitelist and maintenance.

use jiff::Timestamp;
use rusqlite::{Row, params};
use uuid::Uuid;

use super::{Audit, Store, Stored, timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum List {
    Ban,
    Whitelist,
    Maintenance,
}

impl List {
    fn name(self) -> &'static str {
        ["ban", "whitelist", "maintenance"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ListingKey {
    pub list: List,
    /// Empty for the network.
    pub world: String,
    /// A UUID, a range of addresses or a name; empty for the list's own switch.
    pub subject: String,
}

#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub label: String,
    pub reason: String,
    pub expires: Option<Timestamp>,
}

fn listing(row: &Row) -> rusqlite::Result<(ListingKey, Listing)> {
    let name = row.get_ref(0)?.as_str()?;
    let list = [List::Whitelist, List::Maintenance].into_iter().find(|list| list.name() == name).unwrap_or(List::Ban);
    Ok((
        ListingKey { list, world: row.get(1)?, subject: row.get(2)? },
        Listing { label: row.get(3)?, reason: row.get(4)?, expires: timestamp(row, 5)? },
    ))
}

impl Store {
    pub async fn listings(&self) -> Stored<Vec<(ListingKey, Listing)>> {
        let query = "SELECT list, world, subject, label, reason, expires_at FROM listings";
        self.read(move |connection| connection.prepare(query)?.query_map([], listing)?.collect()).await
    }

    /// With `None` it is removed. Returns whether there was one before.
    pub async fn set_listing(&self, key: ListingKey, listing: Option<Listing>, audit: Audit) -> Stored<bool> {
        self.write(move |transaction| {
            let (list, world, subject) = (key.list.name(), key.world, key.subject);
            transaction.execute("DELETE FROM listings WHERE expires_at <= ?1", [audit.at.as_millisecond()])?;
            let removed = transaction.execute(
                "DELETE FROM listings WHERE (list, world, subject) = (?1, ?2, ?3)",
                (list, &world, &subject),
            )?;
            if let Some(Listing { label, reason, expires }) = listing {
                let row = params![list, world, subject, label, reason, expires.map(Timestamp::as_millisecond)];
                transaction.execute("INSERT INTO listings VALUES (?1, ?2, ?3, ?4, ?5, ?6)", row)?;
            }
            audit.write(transaction).map(|()| removed > 0)
        })
        .await
    }

    /// Gives a player what was listed under their name, so that it no longer follows the name.
    pub async fn bind_listings(&self, name: &str, player: Uuid) -> Stored<()> {
        let row = (name.to_ascii_lowercase(), player.to_string());
        self.write(|transaction| {
            transaction.execute("UPDATE OR REPLACE listings SET subject = ?2 WHERE subject = ?1", row).map(drop)
        })
        .await
    }
}
