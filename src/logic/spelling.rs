//! Words as people write them, and suggestions for those that are not known.

/// How alike two words must be, from 0 to 1, for one to be offered for the other.
const LIKENESS: f64 = 0.8;
/// Above this many, listing every choice helps nobody.
const MAX_LISTED: usize = 12;

/// "unknown server `loby`; did you mean `lobby`?"
pub fn unknown<'a>(what: &str, word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let lower = word.to_lowercase();
    let nearest = known
        .iter()
        .map(|each| (strsim::jaro_winkler(&lower, each), each))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let word = word.escape_debug();
    match nearest {
        Some((likeness, nearest)) if likeness >= LIKENESS => {
            format!("unknown {what} `{word}`; did you mean `{nearest}`?")
        }
        Some(_) if known.len() <= MAX_LISTED => {
            format!("unknown {what} `{word}`; choose from {}", known.join(", "))
        }
        _ => format!("unknown {what} `{word}`"),
    }
}

pub fn boolean(word: &str) -> Option<bool> {
    match word.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_is_corrected_and_a_far_one_gets_the_choices() {
        assert_eq!(
            unknown("server", "Loby", ["pvp", "lobby"]),
            "unknown server `Loby`; did you mean `lobby`?"
        );
        assert_eq!(
            unknown("server", "x", ["pvp", "lobby"]),
            "unknown server `x`; choose from pvp, lobby"
        );
    }
}
