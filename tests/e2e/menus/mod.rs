//! Menus of every kind, and the examples that are shipped.

pub mod cards;
mod chests;
mod clicks;
pub mod dialogs;
mod forms;
mod import_guards;
mod imported_shops;
mod imports;

use crate::harness::*;

const RIGHT: [u8; 2] = [0, 1];
const SHIFT_LEFT: [u8; 2] = [1, 0];

pub fn with_examples(setup: Setup) -> Setup {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/menus")).unwrap().flatten();
    files.fold(setup, |setup, file| {
        setup.file(&format!("menus/{}", file.file_name().display()), std::fs::read(file.path()).unwrap())
    })
}

/// A menu that `/m` opens.
fn with_menu(menu: &str) -> Setup {
    Setup::default().file("menus/m.yml", format!("command: m\n{menu}"))
}

fn balance(proxy: &Proxy, name: &str) -> i64 {
    let reply = proxy.ctl(&format!("balance {name}"));
    reply.split(' ').nth(2).unwrap().replace(',', "").parse().expect(&reply)
}
