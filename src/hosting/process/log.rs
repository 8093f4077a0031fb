//! The lines that servers print.

use std::sync::LazyLock;

use regex::Regex;

use crate::yaml::spelling::without_codes;

/// A longer line is split into several.
pub const MAX_LINE: u64 = 64 << 10;

/// Returns the message of a log line, without its time, thread, level or colours.
pub fn message(line: &[u8]) -> String {
    static COLOURS: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\x1b\[[0-9;?]*[A-Za-z]").expect("it is valid"));
    static HEAD: LazyLock<Regex> = LazyLock::new(|| {
        let (paper, vanilla) = (r"\[[\d:.]+ [A-Z]+\]: ", r"\[[^\]]*\d\] \[[^\]]*/[A-Z]+\]");
        Regex::new(&format!(r"^[>\s]*(?:{paper}|{vanilla}(?:: | \[[^\]]*\]: | \([^)]*\) ))")).expect("it is valid")
    });
    let line = String::from_utf8_lossy(line);
    let plain = without_codes(&HEAD.replace(&COLOURS.replace_all(&line, ""), ""), &['§']);
    // From 26.3 the game logs a command's reply after these words.
    plain.strip_prefix("System chat: ").unwrap_or(&plain).replace(char::is_control, " ").trim_end().to_owned()
}

pub fn is_chat(message: &str) -> bool {
    message.starts_with("[Not Secure] ")
        || message.starts_with("* ")
        || message.split_once(' ').is_some_and(|(_, rest)| rest.starts_with("issued server command: "))
        || (message.starts_with('<') && !message.starts_with("<--"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hosting::ProcessSettings;

    #[test]
    fn every_kind_of_server_is_heard_to_be_ready_and_no_player_can_say_it_for_one() {
        let (done, ready) = (r#"Done (3.2s)! For help, type "help""#, ProcessSettings::default().ready.0);
        for head in [
            "[12:00:01] [Server thread/INFO]: ",
            "[12:00:01] [Server thread/INFO]: System chat: ",
            "[12:00:01 INFO]: ",
            "> \r  \r\x1b[0;32m[12:00:01 INFO]: \x1b[m",
            "[12:00:01] [Server thread/INFO] (Minecraft) ",
            "[23Dec2026 12:00:01.250] [Server thread/INFO] [minecraft/DedicatedServer]: ",
            "",
        ] {
            let line = message(format!("{head}{done}\r\n").as_bytes());
            assert!(line == done && ready.is_match(&line), "{line:?}");
            let chat = message(format!("{head}<Alex> [12:00:01 INFO]: {done}\n").as_bytes());
            assert!(is_chat(&chat) && !ready.is_match(&chat), "{chat:?}");
        }
    }
}
