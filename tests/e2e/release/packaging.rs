//! Checks the files in `packaging/` and the shell completions, each with the tool that would read it.

use std::fs;
use std::process::Command;

use super::{checkout, output_of, printed_by};
use crate::harness::*;

const BINARY: &str = env!("CARGO_BIN_EXE_gatehouse");

#[test]
fn systemd_finds_nothing_wrong_with_the_unit() {
    let folder = tempfile::tempdir().unwrap();
    let unit = checkout().join("packaging/gatehouse.service");
    let path = folder.path().join("gatehouse.service");
    fs::write(&path, fs::read_to_string(unit).unwrap().replace("/usr/local/bin/gatehouse", BINARY)).unwrap();
    let verdict = Command::new("systemd-analyze").arg("verify").arg(path).output().expect("use tests/run");
    // systemd only warns about an unknown key or value.
    let remarks = String::from_utf8_lossy(&verdict.stderr);
    assert!(verdict.status.success() && !remarks.contains("gatehouse.service"), "{remarks}");
}

#[test]
fn the_compose_example_s_config_is_valid() {
    let (code, output) = run(&checkout().join("packaging/compose/proxy"), &["check"]);
    assert!(code == Some(0) && !output.contains("warning"), "{output}");
}

#[test]
fn bash_completes_commands_and_their_words() {
    let script = printed_by(&["completions", "bash"]);
    let complete = |line: &str| {
        let ask = r#"COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _gatehouse "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
        output_of(Command::new("bash").args(["-c", &format!("{script}\n{ask}"), "bash"]).args(line.split(' ')))
    };
    assert_eq!(complete("gatehouse doc"), "doctor\n");
    assert_eq!(complete("gatehouse import velo"), "velocity\n");
    assert_eq!(complete("gatehouse check --f"), "--fix\n");
    assert_eq!(complete("gatehouse kee"), "\n");
}
