//! The game's names for resources, such as `minecraft:ui.button.click`.

/// The smallest limit in any packet that holds an identifier.
const MAX_LENGTH: usize = 256;

/// Whether a client can read this name. It disconnects if it cannot.
pub fn is_identifier(name: &str) -> bool {
    let is_plain = |c: char| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-' | '.');
    let (namespace, path) = name.split_once(':').unwrap_or(("", name));
    name.len() <= MAX_LENGTH
        && namespace != ".."
        && namespace.chars().all(is_plain)
        && path.chars().all(|c| is_plain(c) || c == '/')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_path_may_have_slashes() {
        assert!(["uniform", "pack:gui/icons_2.png"].into_iter().all(is_identifier));
        assert!(!["a/b:c", "a:b:c", "Pack:font", "a b", "..:a"].into_iter().any(is_identifier));
    }
}
