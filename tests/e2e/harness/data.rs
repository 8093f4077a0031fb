//! minecraft-data's files, for each protocol that a release uses.

pub(super) mod corrections;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use serde_json::Value;

use super::newer;

/// 1.9.1 and 1.14.2 have no files, so they use those of a neighbouring release.
#[rustfmt::skip]
const RELEASES: [(i32, &str); 50] = [
    (47, "1.8"), (107, "1.9"), (108, "1.9.2"), (109, "1.9.2"), (110, "1.9.4"), (210, "1.10"), (315, "1.11"),
    (316, "1.11.2"), (335, "1.12"), (338, "1.12.1"), (340, "1.12.2"), (393, "1.13"), (401, "1.13.1"), (404, "1.13.2"),
    (477, "1.14"), (480, "1.14.1"), (485, "1.14.1"), (490, "1.14.3"), (498, "1.14.4"), (573, "1.15"), (575, "1.15.1"),
    (578, "1.15.2"), (735, "1.16"), (736, "1.16.1"), (751, "1.16.2"), (753, "1.16.3"), (754, "1.16.5"), (755, "1.17"),
    (756, "1.17.1"), (757, "1.18"), (758, "1.18.2"), (759, "1.19"), (760, "1.19.2"), (761, "1.19.3"), (762, "1.19.4"),
    (763, "1.20.1"), (764, "1.20.2"), (765, "1.20.4"), (766, "1.20.6"), (767, "1.21.1"), (768, "1.21.3"),
    (769, "1.21.4"), (770, "1.21.5"), (771, "1.21.6"), (772, "1.21.8"), (773, "1.21.9"), (774, "1.21.11"),
    (775, "26.1"), (776, "26.2"), (777, "26.3"),
];

pub fn versions() -> impl Iterator<Item = i32> {
    RELEASES.iter().map(|(version, _)| *version)
}

pub fn release(version: i32) -> &'static str {
    RELEASES.iter().find(|(each, _)| *each == version).unwrap().1
}

pub fn peers_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/peers")
}

fn read(path: &str) -> &'static Value {
    static READ: LazyLock<Mutex<HashMap<String, &Value>>> = LazyLock::new(Mutex::default);
    READ.lock().unwrap().entry(path.into()).or_insert_with(|| {
        let path = peers_folder().join("node_modules/minecraft-data/minecraft-data/data").join(path);
        Box::leak(serde_json::from_slice(&std::fs::read(path).expect("the peers are missing: use tests/run")).unwrap())
    })
}

/// Returns one of minecraft-data's files for a version, such as `protocol` or `items`.
pub fn data(version: i32, kind: &'static str) -> &'static Value {
    static LOADED: LazyLock<Mutex<HashMap<(i32, &str), &Value>>> = LazyLock::new(Mutex::default);
    LOADED.lock().unwrap().entry((version, kind)).or_insert_with(|| {
        // 1.13.1 changed the ids, but its files still have those of 1.13, so use the files of 1.13.2.
        let like = if version == 401 && kind != "protocol" { 404 } else { version.min(775) };
        let published =
            read(&format!("{}/{kind}.json", read("dataPaths.json")["pc"][release(like)][kind].as_str().unwrap()));
        if version < 766 || (version <= 775 && kind != "protocol") {
            return published;
        }
        let mut file = published.clone();
        if kind == "protocol" {
            corrections::correct(version, &mut file);
        }
        Box::leak(Box::new(if version > 775 { newer::amend(version, kind, file) } else { file }))
    })
}

/// Returns the id and the data value of a block or an item before 1.13, given its modern name.
pub fn legacy_id(version: i32, list: &'static str, name: &str) -> Option<(i64, i64)> {
    let named = read("pc/common/legacy.json")[list]
        .as_object()
        .unwrap()
        .iter()
        .filter(|(_, state)| state.as_str().unwrap().split('[').next() == Some(&format!("minecraft:{name}")));
    let numbers = named
        .map(|(key, _)| key.split_once(':').map(|(id, data)| (id.parse().unwrap(), data.parse().unwrap())).unwrap());
    numbers.filter(|(id, _)| data(version, list).as_array().unwrap().iter().any(|each| each["id"] == *id)).min()
}
