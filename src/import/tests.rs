use super::*;
use crate::yaml::document::WORK;
use crate::yaml::tree::Tree;

/// Writes another tool's file beside a small config.
fn prepare(file: &str) -> (tempfile::TempDir, PathBuf, Config) {
    let folder = tempfile::tempdir().unwrap();
    let (own, path) = (folder.path().join("proxy.yml"), folder.path().join("theirs.yml"));
    std::fs::write(&own, "servers:\n  lobby: { address: '127.0.0.1:1' }\nforwarding: none\n").unwrap();
    std::fs::write(&path, file).unwrap();
    let config = Config::load(&Default::default(), &own, &[], &mut Default::default()).unwrap();
    WORK.set(0);
    (folder, path, config)
}

/// Imports PermissionsEx users, and returns the work that the YAML reader did and the notes.
fn import_users(users: usize, prefix: &str) -> (usize, Vec<ConfigProblem>) {
    let entries: String = (0..users).map(|user| format!("  u{user:05}:\n    permissions: ['{prefix}.b']\n")).collect();
    let (_folder, path, config) = prepare(&format!("users:\n{entries}"));
    let imported = read(ImportSource::Pex, &path, &config).unwrap();
    assert_eq!(imported.holders.len(), users);
    (WORK.get(), imported.notes)
}

/// Imports a boosCooldowns group, and returns the new config and the work that writing it took.
fn import_rules(rules: &str) -> (Tree, usize) {
    let (_folder, path, config) = prepare(&format!("commands:\n  groups:\n    default:\n{rules}"));
    let imported = read(ImportSource::BoosCooldowns, &path, &config).unwrap();
    let files = merge::draft(&config, &imported.settings, &mut MergeReport::default()).unwrap();
    let work = WORK.get();
    (files.read(&config.path).unwrap().tree().unwrap(), work)
}

#[test]
fn many_settings_do_not_each_parse_the_config() {
    let [(_, few), (config, many)] = [100, 400].map(|count| {
        import_rules(&(0..count).map(|rule| format!("      /c{rule:03}: {{ cooldown: 5 }}\n")).collect::<String>())
    });
    assert_eq!(config.get("commands").get("default").entries().len(), 400);
    assert!(many <= 4 * few, "{many} against {few}");
}

#[test]
fn a_command_whose_rule_cannot_be_converted_is_blocked() {
    let (config, _) = import_rules("      /(home|h): { price: 5 }\n      '/kits? *': { cooldown: 60 }\n");
    let rules = "{ /home $: { price: { money: [5] } }, /h $: { price: { money: [5] } }, /kit*: { limit: 0 } }";
    assert_eq!(*config.get("commands").get("default"), Tree::parse(rules).unwrap());
}

#[test]
fn the_work_grows_with_the_file_and_not_with_the_notes() {
    let (without_notes, none) = import_users(1000, "aa");
    let (with_notes, notes) = import_users(1000, "#a");
    assert_eq!((none.len(), notes.len(), notes[999].line), (0, 1000, Some(2001)));
    assert_eq!(with_notes, without_notes);
    assert!(import_users(4000, "#a").0 <= 4 * with_notes);
}
