//! EssentialsX's economy, as a console sees it.
//!
//! It follows EssentialsX's `Commandeco`, `Commandbalance`, `EssentialsLoopCommand`, `Essentials.matchUser`,
//! `User.giveMoney` and `takeMoney`, `UserData.setMoney`, `NumberUtil.displayCurrency` and `messages.properties`. Both
//! commands answer on the server's main thread before they return, so their replies reach RCON. Amounts are in cents.

use uuid::Uuid;

/// The defaults of `min-money` and `max-money`.
const MIN_MONEY: i64 = -10_000 * 100;
const MAX_MONEY: i64 = 10_000_000_000_000 * 100;

pub struct EssentialsUser {
    pub id: Uuid,
    pub name: String,
    pub nickname: Option<String>,
    pub cents: i64,
}

#[derive(Default)]
pub struct Essentials {
    /// The players who have joined the server.
    pub users: Vec<EssentialsUser>,
    /// What the player spends on the server just before the next `eco take` runs.
    pub spent_meanwhile: i64,
    /// The `eco` subcommand that runs without a reply.
    pub silent: Option<&'static str>,
}

fn display_currency(cents: i64) -> String {
    let digits = (cents.abs() / 100).to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    let fraction = if cents % 100 == 0 { String::new() } else { format!(".{:02}", cents.abs() % 100) };
    format!("{}${}{fraction}", if cents < 0 { "-" } else { "" }, groups.join(","))
}

fn error(message: &str) -> Vec<String> {
    vec![format!("§cError:§4 §4{message}")]
}

impl EssentialsUser {
    fn display_name(&self) -> String {
        self.nickname.as_ref().map_or(self.name.clone(), |nickname| format!("~{nickname}§r"))
    }
}

impl Essentials {
    pub fn user(&mut self, name: &str) -> &mut EssentialsUser {
        self.users.iter_mut().find(|user| user.name == name).unwrap_or_else(|| panic!("{name} has no account"))
    }

    /// A UUID only finds an online player. An unknown name finds an online player whose name contains it.
    fn match_user(&self, term: &str, online: &[String]) -> Option<usize> {
        let position = |matches: &dyn Fn(&EssentialsUser) -> bool| self.users.iter().position(matches);
        let contains = |text: &str| text.to_lowercase().contains(&term.to_lowercase());
        position(&|user| online.contains(&user.name) && term.parse() == Ok(user.id))
            .or_else(|| position(&|user| user.name.eq_ignore_ascii_case(term)))
            .or_else(|| position(&|user| online.contains(&user.name) && contains(&user.name)))
            .or_else(|| position(&|user| online.contains(&user.name) && contains(&user.display_name())))
    }

    /// Returns `None` for another command. `online` holds the names of the players on the server.
    pub(super) fn run(&mut self, words: &[&str], online: &[String]) -> Option<Vec<String>> {
        let (command, arguments) = words.split_first()?;
        match (command.trim_start_matches("essentials:"), arguments) {
            ("balance" | "bal" | "money", [term]) => Some(match self.match_user(term, online) {
                Some(index) => {
                    let user = &self.users[index];
                    vec![format!("§aBalance of {}§a:§c {}", user.display_name(), display_currency(user.cents))]
                }
                None => error("Player not found."),
            }),
            ("eco" | "economy", [verb @ ("give" | "take"), term, amount]) => {
                let index = match term.parse::<Uuid>() {
                    Ok(id) => self.users.iter().position(|user| user.id == id),
                    Err(_) => self.match_user(term, online),
                };
                let digits = amount.replace(|c: char| !c.is_ascii_digit() && c != '.', "");
                let cents = (digits.parse::<f64>().unwrap() * 100.0).round() as i64;
                let reply = index.map_or_else(|| error("Player not found."), |index| self.eco(verb, index, cents));
                Some(if self.silent == Some(*verb) { Vec::new() } else { reply })
            }
            _ => None,
        }
    }

    fn eco(&mut self, verb: &str, index: usize, cents: i64) -> Vec<String> {
        let user = &mut self.users[index];
        if verb == "take" {
            user.cents -= std::mem::take(&mut self.spent_meanwhile);
        }
        let after = if verb == "give" { user.cents + cents } else { user.cents - cents };
        match after {
            _ if cents == 0 => return Vec::new(),
            ..MIN_MONEY => {
                return error(&format!("The minimum balance a user can have is {}.", display_currency(MIN_MONEY)));
            }
            MIN_MONEY..=MAX_MONEY => user.cents = after,
            _ => return error("This transaction would exceed the balance limit for this account."),
        }
        let (amount, name, balance) = (display_currency(cents), user.display_name(), display_currency(after));
        vec![match verb {
            "give" => format!("§a{amount} added to {name}§a account. New balance: {balance}"),
            _ => format!("§e{amount}§a taken from§e {name}§a account. New balance:§e {balance}"),
        }]
    }
}
