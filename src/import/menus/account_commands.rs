//! Turns the console commands that change money or permissions into actions, so that an imported menu changes the same
//! data that its conditions read.

use indexmap::IndexSet;

use super::action_lists::{self, actions_in, is_harmless, kind_of, value_at_mut};
use super::set;
use crate::import::boos_cooldowns::add_points;
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::lang::accounts::{AccountChange, AccountCommand, POINTS};
use crate::lang::actions::shorthand;
use crate::lang::compiler::KnownNames;
use crate::lang::money::Currency;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::Tree;

const POINTS_PLACEHOLDER: &str = "%playerpoints_points%";
const COMMAND_KEYS: [&str; 4] = ["console", "player", "commands", "command"];
/// The keys of a console action that mean nothing to another kind of action.
const CONSOLE_KEYS: [&str; 3] = ["server", "success-if-contains", "flow-success-if-message-contains"];
const MONEY_PAYMENTS: [&str; 2] = ["takemoney", "currencywithdraw"];
const PERMISSION_CHANGES: [&str; 6] =
    ["givepermission", "takepermission", "addgroup", "removegroup", "setgroup", "setmeta"];

/// A command that changes what conditions read, in a way that no action can.
struct Untranslatable(String);

/// An action, with its name if its list is a map.
type Named = (Option<String>, Tree);

struct Translator<'a> {
    known_names: &'a KnownNames,
    /// Whether the proxy and the backends use the same permission tables.
    shares_permissions: bool,
    /// The menu's texts other than commands, in lower case.
    texts: String,
    notes: IndexSet<String>,
}

pub fn translate(menu: &mut Tree, known_names: &mut KnownNames, file: &Located, imported: &mut ImportResult) {
    let mut texts = String::new();
    let mut uses_points = false;
    *menu = menu.map_text(&mut |text| {
        let action = shorthand::to_tree(text).unwrap_or_default();
        let command = action.entries().first().and_then(|(_, line)| AccountCommand::parse(line.text()?));
        match command.or_else(|| AccountCommand::parse(text)).map(|command| command.change) {
            Some(AccountChange::Money { currency, .. }) => uses_points |= currency.as_deref() == Some(POINTS),
            Some(_) => {}
            None if PERMISSION_CHANGES.contains(&kind_of(&action).as_str()) => {}
            None => texts += &format!("{}\n", text.to_lowercase()),
        }
        uses_points |= text.contains(POINTS_PLACEHOLDER);
        text.replace(POINTS_PLACEHOLDER, &format!("%balance_{POINTS}%"))
    });
    if uses_points && known_names.currency(Some(POINTS)).is_err() {
        add_points(imported);
        known_names.currencies.push(Currency { name: POINTS.into(), decimals: 0, ..Currency::default() });
    }

    let shares_permissions = imported.config.luckperms.is_some();
    let mut translator = Translator { known_names, shares_permissions, texts, notes: IndexSet::new() };
    for path in action_lists::outermost_lists(menu) {
        let Some(list) = value_at_mut(menu, &path) else { continue };
        if let Err(Untranslatable(command)) = translator.list(list)
            && let Some(outcome) = action_lists::disable(menu, &path)
        {
            let cause =
                format!("no action does what `{command}` does, and the menu's conditions would not see its change");
            imported.note(&file.follow_path(&path), format!("{outcome}: {cause}"));
        }
    }
    for note in translator.notes {
        imported.note(file, note);
    }
}

impl Translator<'_> {
    fn list(&mut self, list: &mut Tree) -> Result<(), Untranslatable> {
        let is_named =
            !list.entries().is_empty() && list.entries().iter().all(|(_, action)| matches!(action, Tree::Map(_)));
        let written: Vec<Named> = match is_named {
            true => list.entries().iter().map(|(name, action)| (Some(name.clone()), action.clone())).collect(),
            false => list.items().iter().map(|action| (None, action.clone())).collect(),
        };
        let trades = actions_in(list).into_iter().filter(|action| !is_harmless(action)).count();
        let is_free = !actions_in(list).into_iter().any(is_price);
        let mut actions = Vec::new();
        for (name, action) in written.clone() {
            let translated = self.action(action, is_free, trades > 1)?;
            let is_split = translated.len() > 1;
            for action in translated {
                // A name can choose an action's kind, so a new action does not get the old name.
                let is_new = is_split || !written.iter().any(|(_, old)| *old == action);
                let name =
                    name.clone().map(|name| if is_new { format!("imported-{}", actions.len() + 1) } else { name });
                actions.push((name, action));
            }
        }
        self.move_guards_first(&mut actions, is_free);
        if actions != written {
            *list = match is_named {
                true => {
                    Tree::Map(actions.into_iter().map(|(name, action)| (name.unwrap_or_default(), action)).collect())
                }
                false => actions.into_iter().map(|(_, action)| action).collect(),
            };
        }
        Ok(())
    }

    fn action(&mut self, mut action: Tree, is_free: bool, has_other_trades: bool) -> Result<Vec<Tree>, Untranslatable> {
        if action.is_branch() {
            for side in ["allow", "deny"] {
                if let Some(list) = value_at_mut(&mut action, &[side.to_owned()]) {
                    self.list(list)?;
                }
            }
            return Ok(vec![action]);
        }
        let map = as_map(&action);
        let lines = command_lines(&map);
        let kind = kind_of(&action);
        if ["givepermission", "takepermission"].contains(&kind.as_str()) && !self.shares_permissions {
            self.notes.insert("this menu changes a permission on the proxy only, so plugins on a backend will not see it unless you set `permissions.luckperms`".into());
        }
        if kind.ends_with("player")
            && has_other_trades
            && self.known_names.currency(None).is_ok_and(|currency| currency.backend.is_none())
        {
            let is_pay = |line: &&&str| {
                line.trim_start_matches('/')
                    .split(' ')
                    .next()
                    .is_some_and(|name| name.rsplit(':').next() == Some("pay"))
            };
            return lines
                .iter()
                .find(is_pay)
                .map_or(Ok(vec![action.clone()]), |line| Err(Untranslatable((*line).into())));
        }
        if !kind.ends_with("console") || lines.iter().all(|line| AccountCommand::parse(line).is_none()) {
            return Ok(vec![action]);
        }

        let is_command = |key: &str| same_key(key, "type") || COMMAND_KEYS.iter().any(|each| same_key(each, key));
        let (console_options, mut options): (Vec<_>, Vec<_>) =
            (map.entries().iter().filter(|(key, _)| !is_command(key)).cloned())
                .partition(|(key, _)| CONSOLE_KEYS.iter().any(|each| same_key(each, key)));
        let console =
            |line: &str| Tree::Map([vec![("console".to_owned(), line.into())], console_options.clone()].concat());
        let mut actions = Vec::new();
        for line in lines {
            actions.extend(self.command(line, console(line), is_free && !map.has("delay"))?);
        }
        if actions.iter().any(is_price) {
            options.retain(|(key, _)| !same_key(key, "delay"));
        }
        // A chance is rolled once, and a condition is tested once, for all the actions together.
        if actions.len() > 1 && options.iter().any(|(key, _)| !same_key(key, "delay") && !same_key(key, "click")) {
            let condition = options
                .extract_if(.., |(key, _)| ["condition", "requirements"].iter().any(|each| same_key(each, key)))
                .last();
            let condition = condition.map_or("1 == 1".into(), |(_, condition)| condition);
            actions = vec![Tree::map([("condition", condition), ("allow", Tree::List(actions))])];
        }
        for action in &mut actions {
            for (key, value) in &options {
                set(action, key, value.clone());
            }
        }
        Ok(actions)
    }

    /// `console` is the action that runs the line unchanged. `may_be_mark` says that the list could be a gift.
    fn command(&mut self, line: &str, mut console: Tree, may_be_mark: bool) -> Result<Vec<Tree>, Untranslatable> {
        let Some(command) = AccountCommand::parse(line) else { return Ok(vec![console]) };
        if !command.is_for_own_player() {
            self.notes.insert(format!("`{line}` is about another player, so it still runs on the backend"));
            return Ok(vec![console]);
        }
        match command.change {
            AccountChange::Money { verb, amount, currency } => {
                let currency =
                    self.known_names.currency(currency.as_deref()).map_err(|_| Untranslatable(line.into()))?;
                if currency.backend.is_none() {
                    self.notes.insert(format!(
                        "this menu now uses the currency `{}`, which the proxy keeps; to use the players' money on a backend, give that currency a `backend`",
                        currency.name
                    ));
                }
                let mut action = Tree::map([(format!("{verb}-money"), amount)]);
                if self.known_names.currencies.first().is_some_and(|first| first.name != currency.name) {
                    set(&mut action, "currency", currency.name.as_str().into());
                }
                Ok(vec![action])
            }
            AccountChange::Permission { action, name, options } => {
                let action = Tree::map([(action, name)].into_iter().chain(options));
                if self.shares_permissions {
                    return Ok(vec![action]);
                }
                // The backend's plugins need the permission too. A gift does not wait for that, and a purchase is
                // refunded if it fails.
                if may_be_mark && self.is_mark(&action) {
                    set(&mut console, "delay", "1".into());
                    return Ok(vec![action, console]);
                }
                Ok(vec![console, action])
            }
            AccountChange::OtherPermission if self.shares_permissions => Ok(vec![console]),
            AccountChange::OtherMoney | AccountChange::OtherPermission => Err(Untranslatable(line.into())),
        }
    }

    /// Whether an action changes a permission that the menu tests, as one that marks a gift as taken does.
    fn is_mark(&self, action: &Tree) -> bool {
        let map = as_map(action);
        let name = map.entries().first().and_then(|(_, name)| name.text());
        PERMISSION_CHANGES.contains(&kind_of(action).as_str())
            && !map.has("delay")
            && name.is_some_and(|name| self.texts.contains(&name.to_lowercase()))
    }

    /// Here a payment or a mark can fail, which cancels only the actions after it. So each moves ahead of the goods.
    fn move_guards_first(&self, actions: &mut [Named], is_free: bool) {
        let is_guard =
            |action: &Tree| MONEY_PAYMENTS.contains(&kind_of(action).as_str()) || (is_free && self.is_mark(action));
        for index in 0..actions.len() {
            if is_guard(&actions[index].1) {
                let start = actions[..index].iter().rposition(|(_, earlier)| !is_goods(earlier)).map_or(0, |at| at + 1);
                actions[start..=index].rotate_right(1);
            }
        }
    }
}

fn as_map(action: &Tree) -> Tree {
    action.text().and_then(|line| shorthand::to_tree(line).ok()).unwrap_or_else(|| action.clone())
}

fn command_lines(action: &Tree) -> Vec<&str> {
    COMMAND_KEYS.iter().flat_map(|key| action.get(key).items()).filter_map(Tree::text).collect()
}

/// Whether an action, or an action in its branches, takes money, items or experience.
fn is_price(action: &Tree) -> bool {
    action_lists::any_matches(action, |action| {
        let kind = kind_of(action);
        let takes_money = |line: &&str| {
            matches!(
                AccountCommand::parse(line),
                Some(AccountCommand { change: AccountChange::Money { verb: "take", .. }, .. })
            )
        };
        MONEY_PAYMENTS.contains(&kind.as_str())
            || ["takeitem", "takexp", "takeexp"].contains(&kind.as_str())
            || command_lines(&as_map(action)).iter().any(takes_money)
    })
}

/// Whether an action hands something over or shows something, and does not decide whether later actions run.
fn is_goods(action: &Tree) -> bool {
    let kind = kind_of(action);
    let hands_over =
        kind.starts_with("give") || kind.ends_with("console") || kind.ends_with("player") || kind == "currencydeposit";
    !action.is_branch()
        && kind != "wait"
        && (hands_over || is_harmless(action) || PERMISSION_CHANGES.contains(&kind.as_str()))
}
