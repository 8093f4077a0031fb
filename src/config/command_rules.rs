//! Collects the command rules from `proxy.yml` and the world files.

use super::{Report, Settings, Source, Worlds};
use crate::lang::compiler::Compiler;
use crate::rules::commands::{CommandRules, RuleSettings};

/// Vanilla commands whose message the client signs.
const SIGNED_COMMANDS: [&str; 10] = ["ban", "ban-ip", "kick", "me", "msg", "say", "teammsg", "tell", "tm", "w"];

pub fn load(
    source: &Source,
    settings: &Settings,
    worlds: &Worlds,
    compiler: &mut Compiler,
    report: &mut Report,
) -> CommandRules {
    let mut rules = CommandRules::default();
    let errors = report.error_count();
    let shared = RuleSettings::compile(&settings.command_rules);
    rules.settings = report.check(source, &["command-rules"], shared).unwrap_or_default();
    report.check(source, &["aliases"], rules.add_aliases(&settings.aliases));

    let mut files: Vec<_> = worlds
        .distinct()
        .filter_map(|world| {
            Some((Some(world.name.as_str()), world.source.as_ref()?, &world.commands, world.dimension.is_none()))
        })
        .collect();
    // Dimensions come before whole servers, so that the narrowest rules are first.
    files.sort_by_key(|(.., is_whole_server)| *is_whole_server);
    files.push((None, source, &settings.commands, true));
    for (world, source, written, _) in &files {
        report.check(source, &["commands"], rules.add(*world, written, compiler));
        report.take_notes(source, compiler);
    }
    // Stop here, or a section that failed to load would be reported a second time, as missing.
    if report.error_count() > errors {
        return rules;
    }
    for (section, (_, source, written, _)) in rules
        .sections
        .iter()
        .filter_map(|section| Some((section, files.iter().find(|file| file.0 == section.world.as_deref())?)))
    {
        report.note_group(&section.group, |message| source.problem_at(&["commands", &section.group], message));
        for rule in &section.rules {
            // The key is looked up only to report a problem, because that parses every pattern again.
            let key = || {
                written
                    .get(&section.group)
                    .entries()
                    .iter()
                    .map(|(key, _)| key.as_str())
                    .find(|key| rule.pattern.is_listed_in(key))
                    .unwrap_or_default()
            };
            if let error @ Err(_) = rules.check_sharing(rule) {
                report.check(source, &["commands", &section.group, key()], error);
            }
            if rule.can_refuse_after_sending() && SIGNED_COMMANDS.iter().any(|command| rule.pattern.names(command)) {
                let key = key();
                let warning = format!(
                    "{key} can carry a signature. If this rule refuses it for anything but a permission, a cooldown or a limit, \
                     the player is disconnected from a server that enforces secure profiles or is older than 1.20.5."
                );
                report.warnings.push(source.problem_at(&["commands", &section.group, key], warning));
            }
        }
    }
    rules
}
