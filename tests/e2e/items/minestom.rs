//! Items as Minestom writes them, with every component that each of its releases knows.

use serde_json::{Value, json};

use super::Visitor;
use crate::harness::java::{self, MINESTOM_VERSIONS, minestom_module};
use crate::harness::*;

/// Minestom writes these differently from ViaVersion's StructuredDataKey, which we follow. `layouts.rs` covers them.
fn wrong_in_minestom(version: i32) -> &'static [&'static str] {
    match version {
        774 => &["bees", "chicken/variant", "recipes", "zombie_nautilus/variant"],
        775 => &["bees", "jukebox_playable", "provides_banner_patterns", "recipes"],
        _ => &["jukebox_playable", "recipes"],
    }
}

#[test]
fn every_component_that_minestom_writes_is_read_exactly() {
    on_versions(&MINESTOM_VERSIONS, |version| {
        let samples: Value = serde_json::from_str(include_str!("samples.json")).unwrap();
        let input = json!({ "samples": samples, "separate": wrong_in_minestom(version) }).to_string();
        let written: Value =
            serde_json::from_str(&java::run(&minestom_module(version), "ItemComponents", &input)).unwrap();
        let visitor = Visitor::new(version);
        let is_read = |item: &str| visitor.can_eat_while_carrying(Schema::verbatim(item));

        let items = written["items"].as_object().unwrap();
        assert!(items.len() > 90, "{}", items.len());
        let misread = items.iter().filter(|(_, item)| !is_read(item.as_str().unwrap())).map(|(name, _)| name);
        assert_eq!(Vec::from_iter(misread), wrong_in_minestom(version));

        let all = written["all"].as_str().unwrap();
        assert_eq!([all, &format!("{all}01"), &all[..all.len() - 2]].map(is_read), [true, false, false]);
    });
}
