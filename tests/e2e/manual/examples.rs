//! Pastes each page's examples into a new config, in order, and runs `gatehouse check` after each.

use std::fs;
use std::path::Path;

use super::page::{CodeBlock, Page, checkout, paste};
use crate::harness::*;

/// The manual says that its examples assume these two servers.
const SERVERS: &str = "servers:\n  lobby: { address: 127.0.0.1:25566 }\n  survival: { address: 127.0.0.1:25567 }";
/// It also assumes these permission groups. They would be in the database, so `check` may advise creating them.
const GROUPS: [&str; 2] = ["vip", "mod"];
/// These files belong to other programs, so `gatehouse check` cannot judge them.
const FOREIGN_FILES: [&str; 2] = ["config/paper-global.yml", "prometheus.yml"];
const OTHER_LANGUAGES: [&str; 9] = ["", "console", "json", "properties", "rust", "sh", "sql", "text", "toml"];
const ENVIRONMENT: [&str; 2] = ["BOT_TOKEN", "DB_PASSWORD"];

/// Each page that tells its reader to expect warnings, with words from each of those warnings.
const WARNINGS: &[(&str, &[&str])] = &[
    ("docs/actions.md", &[NO_CONSOLE]),
    ("docs/worlds.md", &[NO_CONSOLE]),
    ("docs/museums.md", &[TRAMPLING, "Growth, fire", "pick up items", "Hoppers"]),
    ("docs/guides/lobby.md", &[TRAMPLING, "Growth, fire", "pick up items", "Hoppers"]),
    ("docs/guides/museum.md", &[TRAMPLING]),
    ("docs/guides/troubleshooting.md", &[TRAMPLING, "Growth, fire", "pick up items", "Hoppers"]),
];
const NO_CONSOLE: &str = "has no `rcon`";
const TRAMPLING: &str = "Trampling cannot be stopped";

#[test]
fn every_example_passes_check() {
    let pages = Page::all();
    assert!(WARNINGS.iter().all(|(name, _)| pages.iter().any(|page| page.name == *name)));
    let faults: Vec<_> = pages.iter().flat_map(faults_in).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_wrong_or_unlabelled_example_is_reported() {
    for (language, text, fault) in [
        ("yaml", "# worlds/lobby.yml\nqueue: { max-player: 5 }", "max-player"),
        ("yaml", "# worlds/lobby.yml\nmuseum: true", TRAMPLING),
        ("yaml", "# world/lobby.yml\nmuseum: true", "does not read"),
        ("yaml", "motd: Hello", "first line"),
        ("yml", "motd: Hello", "first line"),
        ("", "motd: Hello", "first line"),
    ] {
        let block = CodeBlock { heading: String::new(), line: 1, language: language.into(), text: text.into() };
        let page = Page { name: "sample.md".into(), headings: Vec::new(), blocks: vec![block], prose: String::new() };
        assert!(faults_in(&page).concat().contains(fault), "{text}");
    }
}

fn faults_in(page: &Page) -> Vec<String> {
    let expected = WARNINGS.iter().find(|(name, _)| *name == page.name).map_or(&[][..], |(_, words)| words);
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert_eq!(run(folder, &["init"]).0, Some(0));
    paste(&folder.join("proxy.yml"), SERVERS);
    add_what_the_text_asks_for(&page.name, folder);

    let mut faults = Vec::new();
    let mut warnings = String::new();
    for block in page.blocks.iter().filter(|block| is_example(block)) {
        let place = format!("{}:{}", page.name, block.line);
        match check(block, folder) {
            Ok(printed) => {
                let is_unexpected = |warning: &&str| !expected.iter().any(|words| warning.contains(words));
                faults.extend(printed.lines().filter(is_unexpected).map(|warning| format!("{place}: {warning}")));
                warnings += &printed;
            }
            Err(error) => faults.push(format!("{place}: {error}")),
        }
    }
    let missing = expected.iter().filter(|words| !warnings.contains(*words));
    faults.extend(missing.map(|words| format!("{}: no example gives the warning {words:?}", page.name)));
    faults
}

/// A block with no language counts if it starts like YAML, so that an example cannot avoid the check by accident.
fn is_example(block: &CodeBlock) -> bool {
    let first_word = block.text.split_whitespace().next().unwrap_or_default();
    let looks_like_yaml = first_word == "#" || first_word.ends_with(':');
    !OTHER_LANGUAGES.contains(&block.language.as_str()) || (block.language.is_empty() && looks_like_yaml)
}

/// Adds the folders and files that a page's examples need, but that the page does not show.
fn add_what_the_text_asks_for(page: &str, folder: &Path) {
    for server in ["servers/survival", "servers/arena", "srv/lobby", "srv/survival"] {
        fs::create_dir_all(folder.join(server)).unwrap();
    }
    match page {
        "docs/menus.md" => fs::write(folder.join("key.pem"), [7; 16]).unwrap(),
        "docs/plugins.md" => {
            paste(&folder.join("plugins/guilds/index.js"), "");
            fs::copy(checkout().join("examples/plugins/webhook.js"), folder.join("plugins/webhook.js")).unwrap();
        }
        // `world create` writes this file. The guide's own test runs that command.
        "docs/guides/resource-world.md" => {
            let world = "server: survival\ndimension: minecraft:resources\nlevel-name: resources";
            paste(&folder.join("worlds/resources.yml"), world);
        }
        _ => {}
    }
}

/// Pastes an example into the config, and returns the warnings of `gatehouse check`.
fn check(block: &CodeBlock, folder: &Path) -> Result<String, String> {
    let file =
        block.file().ok_or("write ```yaml or ```js, and name the file on the first line, as in `# proxy.yml`")?;
    if FOREIGN_FILES.contains(&file) {
        return Ok(String::new());
    }
    if !["proxy.yml", "worlds/", "menus/", "messages/", "plugins/"].iter().any(|start| file.starts_with(start)) {
        return Err(format!("the proxy does not read {file}"));
    }
    paste(&folder.join(file), &block.text.replace("/srv/", "srv/"));
    let environment = ENVIRONMENT.map(|name| (name, "0123456789abcdef0123456789abcdef"));
    let output = gatehouse(folder).arg("check").envs(environment).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    if !output.status.success() {
        return Err(printed);
    }
    let is_about_groups = |line: &str| GROUPS.iter().any(|group| line.ends_with(&format!("perm creategroup {group}")));
    let warnings = printed.lines().filter(|line| line.starts_with("warning") && !is_about_groups(line));
    Ok(warnings.map(|line| format!("{line}\n")).collect())
}
