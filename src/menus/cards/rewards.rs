//! The rewards that a card can hold.

use std::ops::RangeInclusive;

use crate::hosting::ServerGoods;
use crate::lang::accounts::AccountCommand;
use crate::lang::actions::whole_number;
use crate::lang::command_line::CommandLine;
use crate::lang::compiler::Compiler;
use crate::lang::money::Currency;
use crate::menus::item_appearance::ItemAppearance;
use crate::menus::{Viewer, material, number_in_range};
use crate::model::RewardCommand;
use crate::protocol::icon::Icon;
use crate::protocol::item_argument::ItemArgument;
use crate::protocol::text::Text;
use crate::text::markup::Template;
use crate::text::messages::message;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

/// A reward command with this prefix runs on the proxy.
pub const PROXY_COMMAND: &str = "gatehouse ";
const LOCALS: [&str; 2] = ["amount", "display"];
const MAX_TIMES: u32 = 64;

#[derive(Debug)]
pub struct Reward {
    appearance: ItemAppearance,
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
    pub reward_commands: Option<Vec<RewardCommand>>,
    /// The server where the prize was drawn, which is also where it is given.
    pub server: Option<String>,
    pub announcement: Option<Text>,
}

/// Parses a number such as `3`, or a range such as `1~5`.
fn parse_range(raw: &Tree, max: u32) -> ParseResult<RangeInclusive<u32>> {
    let text: String = raw.read()?;
    let (low, high) = text.split_once(['~', '-']).unwrap_or((&text, &text));
    let range = Some(whole_number(low)?..=whole_number(high)?).filter(|range| !range.is_empty() && *range.end() <= max);
    range.ok_or_else(|| {
        ParseError::new(format!("`{text}` is out of range. Use a number up to {max}, or a range such as 1~5."))
    })
}

/// Tells the compiler about a reward's console commands, and about the changes that it also makes on the proxy.
fn note_commands(commands: &[CommandLine], compiler: &mut Compiler) {
    let lines: Vec<String> = commands.iter().map(CommandLine::unfilled).collect();
    let on_proxy = lines.iter().filter_map(|line| AccountCommand::parse(line.strip_prefix(PROXY_COMMAND)?));
    let changed_here: Vec<_> =
        on_proxy.filter_map(|command| command.change.account_part(compiler.known_names)).collect();
    for line in &lines {
        compiler.note_console_command(line, &changed_here);
    }
}

impl Reward {
    /// Returns `None` for a reward type that needs another plugin, so that nobody pays for a reward that cannot be
    /// given.
    pub fn compile(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Option<Self>> {
        let kind = raw.get("type").text().unwrap_or(if raw.has("command") { "command" } else { "vanilla" });
        let is = |name| same_key(name, kind);
        let is_item = is("vanilla") || (is("item") && raw.has("material"));
        if !(is_item || is("command") || is("money")) {
            let warning = format!(
                "a reward of the type `{kind}` cannot be given, so it is left out. Use vanilla, money or command."
            );
            compiler.warn(kind, warning);
            return Ok(None);
        }
        let compile = |fields: &mut Fields, compiler: &mut Compiler| {
            fields.ignore_keys(&["type"]);
            let amount =
                fields.named(&["amount"], |amount| parse_range(amount, i32::MAX.cast_unsigned()))?.unwrap_or(1..=1);
            let appearance = ItemAppearance::from_fields(fields, compiler)?;
            let gift = if is_item {
                let kind = material(&raw.get("material").read::<String>()?, 0)?;
                let model_data = appearance.model_data();
                Some(Gift::Item(ItemArgument {
                    kind,
                    model_data,
                    enchantments: appearance.enchantments(),
                    ..ItemArgument::default()
                }))
            } else {
                is("money").then(|| compiler.currency(fields.setting(&["currency"])?).map(Gift::Money)).transpose()?
            };
            let commands = fields
                .named(&["command", "commands"], |lines| lines.each(|_, line| CommandLine::compile(line, compiler)))?;
            if gift.is_none() && commands.is_none() {
                return Err(ParseError::missing("command"));
            }
            note_commands(commands.as_deref().unwrap_or_default(), compiler);
            compiler.uses_any_console |= is_item || commands.is_some();
            Ok(Some(Self {
                commands: commands.unwrap_or_default(),
                times: fields.named(&["times"], |times| parse_range(times, MAX_TIMES))?.unwrap_or(1..=1),
                weight: fields.named(&["rate", "weight"], |rate| number_in_range(1..=u32::MAX, rate))?.unwrap_or(1),
                limit: super::limit(fields, &["limit"])?,
                rarity: fields.setting::<String>(&["rarity", "edge"])?.map(|name| name.replace('_', " ")),
                announcement: fields.named(&["announcement"], |text| compiler.text(text))?,
                appearance,
                gift,
                amount,
            }))
        };
        compiler
            .with_locals(LOCALS.map(String::from), |compiler| Fields::whole(raw, |fields| compile(fields, compiler)))
    }

    pub fn draw(&self, viewer: &Viewer, random: &mut super::table::RandomSource) -> Prize {
        let mut roll =
            |range: &RangeInclusive<u32>| range.start() + random(u64::from(range.end() - range.start()) + 1) as u32;
        let amount = roll(&self.amount);
        let times = roll(&self.times);
        let mut locals = vec![(LOCALS[0].to_owned(), amount.to_string())];
        let mut icon = viewer.with_locals(&locals, |viewer| self.appearance.icon(viewer));
        locals.push((
            LOCALS[1].to_owned(),
            icon.name.as_ref().map_or_else(|| icon.kind.replace('_', " "), Text::to_string),
        ));
        icon.count = if matches!(self.gift, Some(Gift::Money(_))) { 1 } else { amount.min(64) as u8 };
        icon.lore.extend(self.rarity.iter().map(|rarity| viewer.translate(&message!("cards.rarity", rarity = rarity))));

        viewer.with_locals(&locals, |viewer| {
            let player = &viewer.player;
            let name = &viewer.player.identity.profile.name;
            let gift = self.gift.iter().map(|gift| match gift {
                Gift::Item(item) => Some(RewardCommand {
                    command: ServerGoods::Items(item.spelled(player.version)?, amount).give_command(name),
                    is_give: true,
                }),
                Gift::Money(currency) => Some(RewardCommand {
                    command: format!("{PROXY_COMMAND}eco give {name} {amount} {}", currency.name),
                    is_give: false,
                }),
            });
            let commands = (0..times)
                .flat_map(|_| &self.commands)
                .map(|line| Some(RewardCommand { command: line.render(player)?, is_give: false }));
            let announcement = self.announcement.as_ref().map(|text| viewer.text(text));
            Prize {
                icon,
                reward_commands: gift.chain(commands).collect(),
                server: player.server.map(str::to_owned),
                announcement,
            }
        })
    }
}
