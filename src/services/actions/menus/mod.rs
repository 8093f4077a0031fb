//! Opening a menu for a player, and going back to the one before.

mod draw;
pub mod lists;
mod session;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use self::session::Sitting;
use super::Performance;
use crate::lang::player_context::Local;
use crate::menus::Menu;
use crate::player::{MenuOrder, Occasion, Order, SittingId, Turn};
use crate::text::messages::{Message, message};

/// A client that is still loading the world closes whatever it is shown.
const WELCOME_DELAY: Duration = Duration::from_secs(1);
/// How many menus back a player can go.
const MAX_TRAIL: usize = 16;

/// An error without a message means that the player has already been told why.
type Opened = Result<(), Option<Message>>;

/// The menu from which some actions were triggered.
#[derive(Clone, Default)]
pub struct Place {
    pub sitting: Option<SittingId>,
    pub locals: Vec<Local>,
    /// The menus that led here, ending with the current menu.
    trail: Vec<Stop>,
}

#[derive(Clone)]
struct Stop {
    menu: String,
    arguments: Vec<String>,
    page: usize,
}

impl Performance {
    /// Adds extra placeholders.
    pub fn knowing(self, locals: Vec<Local>) -> Self {
        Self { place: Place { locals, ..Place::default() }.into(), ..self }
    }

    pub async fn welcome(self) {
        let config = self.network.config();
        let menus: Vec<_> = config.logic.menus.iter().filter(|menu| menu.opens_on_join).collect();
        if !menus.is_empty() {
            tokio::time::sleep(WELCOME_DELAY).await;
        }
        for menu in menus {
            // Only the first menu that the player may use opens. The others are skipped silently.
            if self.may_use(menu).await.is_ok() {
                return drop(self.open_menu(&menu.name, Vec::new()).await);
            }
        }
    }

    pub async fn open_menu(&self, name: &str, arguments: Vec<String>) -> Opened {
        let trail = self.place.trail.iter().take_while(|stop| stop.menu != name || stop.arguments != arguments);
        let mut trail: Vec<_> = trail.cloned().collect();
        trail.drain(..trail.len().saturating_sub(MAX_TRAIL));
        self.enter(trail, Stop { menu: name.into(), arguments, page: 0 }).await
    }

    /// Returns to the previous menu, or closes the menu if it is the first.
    pub(super) async fn go_back(&self) -> Opened {
        match &self.place.trail[..] {
            [earlier @ .., previous, _] => self.enter(earlier.to_vec(), previous.clone()).await,
            _ => self.order(MenuOrder::Close(self.place.sitting).into()).await.map(drop).ok_or(None),
        }
    }

    /// The future is boxed because a menu's actions can open other menus.
    fn enter(&self, mut trail: Vec<Stop>, stop: Stop) -> Pin<Box<dyn Future<Output = Opened> + Send + '_>> {
        Box::pin(async move {
            let menu = self.network.config().logic.menu(&stop.menu).cloned();
            let menu = menu.ok_or_else(|| message!("menu.unknown", menu = stop.menu))?;
            let locals = menu.named_arguments(&stop.arguments).ok_or_else(|| usage(&menu))?;
            if !self.player.workload.may_open_menu() {
                return Err(Some(message!("command.too-fast")));
            }
            let chain = self.occasion.chain.iter().cloned().chain([format!("the menu {}", menu.name)]).collect();
            let (occasion, page) =
                (Occasion { arguments: stop.arguments.clone(), chain, click: None }.into(), stop.page);
            trail.push(stop);
            // Until the new menu is open, a `close-menu` in its deny actions closes the previous menu.
            let place = Place { sitting: self.place.sitting, locals, trail }.into();
            let opening = Self { occasion, place, turn: self.take_turn().await, ..self.clone() };

            if !opening.has_permission_for(&menu).await {
                return Err(Some(message!("menu.no-permission")));
            }
            if let Some(condition) = &menu.condition {
                let finding = opening.ask(condition).await;
                let holds = finding.truth == Some(true);
                opening.explain(finding).await;
                holds.then_some(()).ok_or(None)?;
            }
            Sitting::begin(opening, menu, page).await.ok_or(None)
        })
    }

    async fn take_turn(&self) -> Turn {
        match self.turn.share() {
            Some(turn) => turn,
            None => self.player.workload.turn().await,
        }
    }

    async fn has_permission_for(&self, menu: &Menu) -> bool {
        let node = menu.permission.clone();
        self.inspect(move |subject| node.is_none_or(|node| subject.rank.has(&node))).await == Some(true)
    }

    /// Checks the menu's permission and condition, without running the condition's actions.
    async fn may_use(&self, menu: &Menu) -> Result<(), Message> {
        if !self.has_permission_for(menu).await {
            return Err(message!("menu.no-permission"));
        }
        match &menu.condition {
            Some(condition) if !self.holds(condition).await => Err(message!("condition.denied")),
            _ => Ok(()),
        }
    }

    /// Spawns `work`, counting it against the player's task limit.
    async fn start(&self, work: impl Future<Output = ()> + Send + 'static) {
        match self.player.workload.permit() {
            Some(permit) => drop(self.network.tasks.spawn(async move {
                work.await;
                drop(permit);
            })),
            None => self.player.send(Order::Tell(message!("command.too-fast"))).await,
        }
    }
}

fn usage(menu: &Arc<Menu>) -> Message {
    let arguments: String = menu.arguments.iter().map(|name| format!(" <{name}>")).collect();
    message!("command.usage", usage = format!("/{}{arguments}", menu.commands.first().unwrap_or(&menu.name)))
}
