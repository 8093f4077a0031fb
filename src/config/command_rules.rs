//! Collects the command rules from `proxy.yml` and the world files.

use super::{Report, Settings, Source, Worlds};
use crate::lang::compiler::Compiler;
use crate::rules::commands::{CommandRules, Pattern, RuleSettings};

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
    let errors = report.errors.len();
    let shared =
        RuleSettings::compile(&settings.command_rules).map_err(|mistake| source.locate(mistake.under("command-rules")));
    rules.settings = report.keep(shared).unwrap_or_default();
    report.take_warnings(&source.path, &mut compiler.warnings);
    report.keep(rules.add_aliases(&settings.aliases).map_err(|mistake| source.locate(mistake.under("aliases"))));

    let mut files: Vec<_> = worlds
        .all()
        .filter_map(|world| {
            Some((Some(world.name.as_str()), world.source.as_ref()?, &world.commands, world.dimension.is_none()))
        })
        .collect();
    // Dimensions come before whole servers, so that the narrowest rules are first.
    files.sort_by_key(|(.., is_whole_server)| *is_whole_server);
    files.push((None, source, &settings.commands, true));
    for (world, source, written, _) in &files {
        report.keep(rules.add(*world, written, compiler).map_err(|mistake| source.locate(mistake.under("commands"))));
        report.take_warnings(&source.path, &mut compiler.warnings);
    }
    // Stop here, or a section that failed to load would be reported a second time, as missing.
    if report.errors.len() > errors {
        return rules;
    }
    for (section, (_, source, written, _)) in rules
        .sections
        .iter()
        .filter_map(|section| Some((section, files.iter().find(|file| file.0 == section.world.as_deref())?)))
    {
        for rule in &section.rules {
            // The key is looked up only to report a problem, because that parses every pattern again.
            let key = || {
                written
                    .get(&section.group)
                    .entries()
                    .iter()
                    .map(|(key, _)| key.as_str())
                    .find(|key| key.parse::<Pattern>().as_ref() == Ok(&rule.pattern))
                    .unwrap_or_default()
            };
            report.keep(
                rules
                    .check_sharing(rule)
                    .map_err(|mistake| source.locate(mistake.under(key()).under(&section.group).under("commands"))),
            );
            if rule.can_refuse_after_sending() && SIGNED_COMMANDS.iter().any(|command| rule.pattern.names(command)) {
                let key = key();
                let warning = format!(
                    "{key} can carry a signature; where the server enforces secure profiles, or is older than 1.20.5, a player \
                     who is refused it for anything but a permission, a cooldown or a limit is disconnected"
                );
                report.warnings.push(source.problem_at(&["commands", &section.group, key], warning));
            }
        }
    }
    rules
}
