//! Copies the data from one database to another.

use std::path::Path;

use super::{CliError, folder_of, load};
use crate::net::control;
use crate::store::{self, DbLocation};

/// If only one location is given, the configured `storage` is copied to it.
pub fn copy(config: &Path, first: &str, second: Option<&str>) -> Result<(), CliError> {
    let parse = |written| DbLocation::parse(written, folder_of(config));
    let (from, to) = match second {
        Some(second) => (parse(first)?, parse(second)?),
        None => (load(config)?.database, parse(first)?),
    };
    if from == to {
        return Err(format!(
            "cannot copy {from} onto itself; name both databases, as in: gatehouse store copy <from> <to>"
        )
        .into());
    }
    let tables = store::copy(&from, &to)?;
    tables.iter().filter(|(_, rows)| *rows > 0).for_each(|(table, rows)| println!("{rows:>9}  {table}"));
    println!("Copied and verified {} rows, from {from} to {to}.", tables.iter().map(|(_, rows)| rows).sum::<u64>());
    if control::is_running(folder_of(config)) {
        eprintln!("warning: a proxy is running, and changes that it makes from now on are not in the copy");
    }
    Ok(())
}
