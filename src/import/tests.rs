use super::*;
use crate::yaml::document::WORK;

/// Imports PermissionsEx users, and returns the work that the YAML reader did and the notes.
fn import_users(users: usize, prefix: &str) -> (usize, Vec<ConfigProblem>) {
    let folder = tempfile::tempdir().unwrap();
    let (own, path) = (folder.path().join("proxy.yml"), folder.path().join("permissions.yml"));
    std::fs::write(&own, "servers: { lobby: { address: '127.0.0.1:1' } }\nforwarding: none").unwrap();
    let entries: String = (0..users).map(|user| format!("  u{user:05}:\n    permissions: ['{prefix}.b']\n")).collect();
    std::fs::write(&path, format!("users:\n{entries}")).unwrap();
    let config = Config::load(&Default::default(), &own, &[], &mut Default::default()).unwrap();
    WORK.set(0);
    let imported = read(ImportSource::Pex, &path, &config).unwrap();
    assert_eq!(imported.holders.len(), users);
    (WORK.get(), imported.notes)
}

#[test]
fn the_work_grows_with_the_file_and_not_with_the_notes() {
    let (without_notes, none) = import_users(1000, "aa");
    let (with_notes, notes) = import_users(1000, "#a");
    assert_eq!((none.len(), notes.len(), notes[999].line), (0, 1000, Some(2001)));
    assert_eq!(with_notes, without_notes);
    assert!(import_users(4000, "#a").0 <= 4 * with_notes);
}
