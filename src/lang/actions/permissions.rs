//! The actions that change the player's permissions, groups and meta.

use super::ActionKind;
use crate::lang::accounts::AccountPart;
use crate::lang::compiler::{Compiler, one_of};
use crate::lang::player_context::PlayerContext;
use crate::text::markup::{Part, Template};
use crate::yaml::duration::Period;
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

#[derive(Clone, Debug)]
pub struct PermissionChange {
    pub target: GrantKind,
    /// The node, the group or the meta key.
    pub name: Template,
    pub edit: GrantEdit,
    pub server: Option<String>,
    pub world: Option<String>,
}

#[derive(Clone, Debug)]
pub enum GrantKind {
    Node { value: bool },
    Group,
    Meta { value: Template },
}

#[derive(Clone, Copy, Debug)]
pub enum GrantEdit {
    /// With `accumulates`, the duration is added to the time that the player has left.
    Add { duration: Option<Period>, accumulates: bool },
    /// `is_temporary` limits the removal to temporary or to permanent entries.
    Remove { is_temporary: Option<bool> },
    /// Replaces all the player's groups.
    Replace,
}

const NODE: Keys = &["node"];
const GROUP: Keys = &["group"];

pub fn give_permission(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let value = fields.setting(&["value"])?.unwrap_or(true);
    change(name(fields, NODE, compiler)?, GrantKind::Node { value }, addition(fields)?, fields, compiler)
}

pub fn take_permission(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    change(name(fields, NODE, compiler)?, GrantKind::Node { value: true }, removal(fields)?, fields, compiler)
}

pub fn add_group(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    change(name(fields, GROUP, compiler)?, GrantKind::Group, addition(fields)?, fields, compiler)
}

pub fn remove_group(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    change(name(fields, GROUP, compiler)?, GrantKind::Group, removal(fields)?, fields, compiler)
}

pub fn set_group(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    change(name(fields, GROUP, compiler)?, GrantKind::Group, GrantEdit::Replace, fields, compiler)
}

/// Without a value, this removes the key.
pub fn set_meta(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let key = name(fields, &["key"], compiler)?;
    let value = fields.next(&["value"], |value| compiler.plain(value))?;
    let edit = if value.is_some() { addition(fields)? } else { removal(fields)? };
    change(key, GrantKind::Meta { value: value.unwrap_or_default() }, edit, fields, compiler)
}

fn name(fields: &mut Fields, keys: Keys, compiler: &mut Compiler) -> ParseResult<Template> {
    fields.required(keys, |raw| {
        let name = compiler.plain(raw)?;
        if let Some(Part::Placeholder(first)) = name.parts().next()
            && !compiler.trusts(first)
        {
            return Err(ParseError::new(format!(
                "a player controls `{first}`, so they could choose any permission or group. Write a fixed start before it, such as `kit.`"
            )));
        }
        if raw.text().is_some_and(|text| text.trim().contains(' ')) {
            return Err(ParseError::new("this must be one word. Write each option as its own key, such as `duration: 1d`."));
        }
        Ok(name)
    })
}

fn addition(fields: &mut Fields) -> ParseResult<GrantEdit> {
    let duration: Option<Period> = fields.setting(&["duration"])?;
    let accumulates = fields.flag(&["accumulate"])?;
    if accumulates && duration.is_none() {
        return Err(ParseError::new("`accumulate` adds up durations. Add `duration`, such as 1d.").under("accumulate"));
    }
    Ok(GrantEdit::Add { duration, accumulates })
}

fn removal(fields: &mut Fields) -> ParseResult<GrantEdit> {
    Ok(GrantEdit::Remove { is_temporary: fields.setting(&["temporary"])? })
}

fn change(
    name: Template,
    target: GrantKind,
    edit: GrantEdit,
    fields: &mut Fields,
    compiler: &Compiler,
) -> ParseResult<ActionKind> {
    let known = compiler.known_names;
    let server = fields.named(&["server"], |name: &Tree| one_of("server", &known.servers, name))?;
    let world = fields.named(&["world"], |name: &Tree| one_of("world", &known.worlds, name))?;
    Ok(ActionKind::ChangePermission(PermissionChange { target, name, edit, server, world }.into()))
}

impl PermissionChange {
    /// The group that must exist for this to work, if it is known before the action runs.
    pub fn required_group(&self) -> Option<String> {
        let joins = matches!(self.target, GrantKind::Group) && !matches!(self.edit, GrantEdit::Remove { .. });
        (joins && self.name.placeholders().is_empty()).then(|| self.name.unfilled().to_lowercase())
    }

    pub fn account_part(&self) -> AccountPart {
        let name = self.name.unfilled();
        match self.target {
            GrantKind::Node { .. } => AccountPart::node(&name),
            GrantKind::Group => AccountPart::group(&name),
            GrantKind::Meta { .. } => AccountPart::meta(&name),
        }
    }

    /// Returns the name, and the value of a meta key. Returns `None` if a placeholder is unknown, or if a player's text
    /// could be read as a wildcard, a deeper node or markup.
    pub fn render(&self, player: &PlayerContext) -> Option<(String, String)> {
        let is_plain = |text: String| text.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
        let is_safe =
            |name: &&str| player.trusts(name) || player.value(name).is_some_and(|value| is_plain(value.to_string()));
        let render =
            |template: &Template| player.plain(template).filter(|_| template.placeholders().iter().all(is_safe));
        let value = if let GrantKind::Meta { value } = &self.target { render(value)? } else { String::new() };
        Some((render(&self.name)?, value))
    }
}
