//! The rewards that a card can hold.

use std::ops::RangeInclusive;

use crate::hosting::Wares;
use crate::lang::actions::whole_number;
use crate::lang::command_line::CommandLine;
use crate::lang::compiler::Compiler;
use crate::lang::money::Currency;
use crate::menus::item_appearance::Look;
use crate::menus::{Viewer, material, within};
use crate::model::Handover;
use crate::protocol::icon::Icon;
use crate::protocol::item_argument::ItemArgument;
use crate::protocol::text::Text;
use crate::text::markup::Template;
use crate::text::messages::message;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::{Fields, Read, Tree};

/// A reward command with this prefix runs on the proxy.
pub const PROXY_COMMAND: &str = "gatehouse ";
const LOCALS: [&str; 2] = ["amount", "display"];
const MAX_TIMES: u32 = 64;

#[derive(Debug)]
pub struct Reward {
    look: Look,
    gift: Option<Gift>,
    amount: RangeInclusive<u32>,
    commands: Vec<CommandLine>,
    times: RangeInclusive<u32>,
    pub weight: u32,
    /// How many cards of one draw may hold it.
    pub limit: usize,
    rarity: Option<String>,
    announcement: Option<Template>,
}

#[derive(Debug)]
enum Gift {
    Item(ItemArgument),
    Money(Currency),
}

/// A drawn reward with all placeholders filled in, because the player may be offline when it is claimed.
#[derive(Clone, Debug)]
pub struct Prize {
    pub icon: Icon,
    /// This is `None` if a placeholder had no value that was safe in a command.
    pub handovers: Option<Vec<Handover>>,
    /// The server where the prize was drawn, which is also where it is given.
    pub server: Option<String>,
    pub announcement: Option<Text>,
}

/// Parses a number such as `3`, or a range such as `1~5`.
fn spread(written: &Tree, most: u32) -> Read<RangeInclusive<u32>> {
    let text: String = written.read()?;
    let (least, greatest) = text.split_once(['~', '-']).unwrap_or((&text, &text));
    let range =
        Some(whole_number(least)?..=whole_number(greatest)?).filter(|range| !range.is_empty() && *range.end() <= most);
    Ok(range.ok_or_else(|| format!("write a number up to {most}, or two with the lesser first, as in 1~5"))?)
}

impl Reward {
    /// Returns `None` for a reward type that needs another plugin, so that nobody pays for a reward that cannot be
    /// given.
    pub fn compile(written: &Tree, compiler: &mut Compiler) -> Read<Option<Self>> {
        let kind = written.get("type").text().unwrap_or(if written.has("command") { "command" } else { "vanilla" });
        let is = |name| same_key(name, kind);
        let is_item = is("vanilla") || (is("item") && written.has("material"));
        if !(is_item || is("command") || is("money")) {
            let caution = format!(
                "a reward of the type `{kind}` cannot be given, so it is left out; the types are vanilla, money and command"
            );
            compiler.cautions.push(caution);
            return Ok(None);
        }
        let compile = |fields: &mut Fields, compiler: &mut Compiler| {
            fields.pass_over(&["type"]);
            let amount = fields.named(&["amount"], |amount| spread(amount, i32::MAX.cast_unsigned()))?.unwrap_or(1..=1);
            let look = Look::among(fields, compiler)?;
            let gift = if is_item {
                let kind = material(&written.get("material").read::<String>()?, 0)?;
                let model_data = look.model_data();
                Some(Gift::Item(ItemArgument {
                    kind,
                    model_data,
                    enchantments: look.enchantments(),
                    ..ItemArgument::default()
                }))
            } else {
                is("money").then(|| compiler.currency(fields.setting(&["currency"])?).map(Gift::Money)).transpose()?
            };
            let commands = fields
                .named(&["command", "commands"], |lines| lines.each(|_, line| CommandLine::compile(line, compiler)))?;
            if gift.is_none() && commands.is_none() {
                return Err("`command` is missing".to_owned().into());
            }
            compiler.uses_any_console |= is_item || commands.is_some();
            Ok(Some(Self {
                commands: commands.unwrap_or_default(),
                times: fields.named(&["times"], |times| spread(times, MAX_TIMES))?.unwrap_or(1..=1),
                weight: fields.named(&["rate", "weight"], |rate| within(1..=u32::MAX, rate))?.unwrap_or(1),
                limit: super::limit(fields, &["limit"])?,
                rarity: fields.setting::<String>(&["rarity", "edge"])?.map(|name| name.replace('_', " ")),
                announcement: fields.named(&["announcement"], |text| compiler.text(text))?,
                look,
                gift,
                amount,
            }))
        };
        compiler
            .knowing(LOCALS.map(String::from), |compiler| Fields::whole(written, |fields| compile(fields, compiler)))
    }

    pub fn draw(&self, viewer: &Viewer, chance: &mut super::table::Chance) -> Prize {
        let mut roll =
            |range: &RangeInclusive<u32>| range.start() + chance(u64::from(range.end() - range.start()) + 1) as u32;
        let amount = roll(&self.amount);
        let times = roll(&self.times);
        let mut locals = vec![(LOCALS[0].to_owned(), amount.to_string())];
        let mut icon = viewer.knowing(&locals, |viewer| self.look.icon(viewer));
        locals.push((
            LOCALS[1].to_owned(),
            icon.name.as_ref().map_or_else(|| icon.kind.replace('_', " "), Text::to_string),
        ));
        icon.count = if matches!(self.gift, Some(Gift::Money(_))) { 1 } else { amount.min(64) as u8 };
        icon.lore.extend(self.rarity.iter().map(|rarity| viewer.say(&message!("cards.rarity", rarity = rarity))));

        viewer.knowing(&locals, |viewer| {
            let subject = &viewer.subject;
            let name = &viewer.subject.identity.profile.name;
            let gift = self.gift.iter().map(|gift| match gift {
                Gift::Item(item) => Some(Handover {
                    command: Wares::Items(item.spelled(subject.version)?, amount).give_command(name),
                    is_give: true,
                }),
                Gift::Money(currency) => Some(Handover {
                    command: format!("{PROXY_COMMAND}eco give {name} {amount} {}", currency.name),
                    is_give: false,
                }),
            });
            let commands = (0..times)
                .flat_map(|_| &self.commands)
                .map(|line| Some(Handover { command: line.render(subject)?, is_give: false }));
            let announcement = self.announcement.as_ref().map(|text| viewer.text(text));
            Prize {
                icon,
                handovers: gift.chain(commands).collect(),
                server: subject.server.map(str::to_owned),
                announcement,
            }
        })
    }
}
