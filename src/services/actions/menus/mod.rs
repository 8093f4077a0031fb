//! Opening a menu for a player, and going back to the one before.

mod draw;
pub mod lists;
mod session;

use std::pin::Pin;
use std::time::Duration;

use self::session::MenuSession;
use super::{ActionError, ActionRunner};
use crate::clock;
use crate::lang::player_context::Local;
use crate::menus::Menu;
use crate::player::{ClickLock, MenuRequest, MenuSessionId, Trigger};

/// A client that is still loading the world closes whatever it is shown.
const WELCOME_DELAY: Duration = Duration::from_secs(1);
/// How many menus back a player can go.
const MAX_HISTORY: usize = 16;

type OpenResult = Result<(), ActionError>;

/// The menu from which some actions were triggered.
#[derive(Clone, Default)]
pub struct MenuContext {
    pub menu_session: Option<MenuSessionId>,
    pub locals: Vec<Local>,
    /// The menus that led here, ending with the current menu.
    history: Vec<HistoryEntry>,
}

#[derive(Clone)]
struct HistoryEntry {
    menu: String,
    arguments: Vec<String>,
    page: usize,
}

impl ActionRunner {
    /// Adds extra placeholders.
    pub fn with_locals(self, locals: Vec<Local>) -> Self {
        Self { place: MenuContext { locals, ..MenuContext::default() }.into(), ..self }
    }

    pub async fn open_join_menu(self) {
        let config = self.services.config();
        let menus: Vec<_> = config.logic.menus.iter().filter(|menu| menu.opens_on_join).collect();
        if !menus.is_empty() {
            clock::sleep(WELCOME_DELAY).await;
        }
        for menu in menus {
            // Only the first menu that the player may use opens. The others are skipped silently.
            if self.may_use(menu).await.is_ok() {
                return drop(self.open_menu(&menu.name, Vec::new()).await);
            }
        }
    }

    pub async fn open_menu(&self, name: &str, arguments: Vec<String>) -> OpenResult {
        let history =
            self.place.history.iter().take_while(|visited| visited.menu != name || visited.arguments != arguments);
        let mut history: Vec<_> = history.cloned().collect();
        history.drain(..history.len().saturating_sub(MAX_HISTORY));
        self.enter(history, HistoryEntry { menu: name.into(), arguments, page: 0 }).await
    }

    /// Returns to the previous menu, or closes the menu if it is the first.
    pub(super) async fn go_back(&self) -> OpenResult {
        match &self.place.history[..] {
            [earlier @ .., previous, _] => self.enter(earlier.to_vec(), previous.clone()).await,
            _ => self
                .request(MenuRequest::Close(self.place.menu_session).into())
                .await
                .map(drop)
                .ok_or(ActionError::Silent),
        }
    }

    /// The future is boxed because a menu's actions can open other menus.
    fn enter(
        &self,
        mut history: Vec<HistoryEntry>,
        visited: HistoryEntry,
    ) -> Pin<Box<dyn Future<Output = OpenResult> + Send + '_>> {
        Box::pin(async move {
            let menu = self.services.config().logic.menu(&visited.menu).cloned();
            let menu = menu.ok_or_else(|| ActionError::UnknownMenu(visited.menu.clone()))?;
            let locals =
                menu.named_arguments(&visited.arguments).ok_or_else(|| ActionError::MenuUsage(usage(&menu)))?;
            if !self.player.task_limits.may_open_menu() {
                return Err(ActionError::TooFast);
            }
            let chain = self.trigger.chain.iter().cloned().chain([format!("the menu {}", menu.name)]).collect();
            let (trigger, page) =
                (Trigger { arguments: visited.arguments.clone(), chain, click: None }.into(), visited.page);
            history.push(visited);
            // Until the new menu is open, a `close-menu` in its deny actions closes the previous menu.
            let place = MenuContext { menu_session: self.place.menu_session, locals, history }.into();
            let opening = Self { trigger, place, turn: self.acquire_click_lock().await, ..self.clone() };

            if !opening.has_permission_for(&menu).await {
                return Err(ActionError::MenuNotAllowed);
            }
            if let Some(condition) = &menu.condition {
                let evaluation = opening.evaluate_condition(condition).await;
                let holds = evaluation.truth == Some(true);
                opening.report_result(evaluation).await;
                holds.then_some(()).ok_or(ActionError::Silent)?;
            }
            if opening.perform_until_stopped(std::slice::from_ref(&menu.before_open)).await.has_ended_early {
                return Err(ActionError::Silent);
            }
            MenuSession::begin(opening, menu, page).await.ok_or(ActionError::Silent)
        })
    }

    async fn acquire_click_lock(&self) -> ClickLock {
        match self.turn.share() {
            Some(turn) => turn,
            None => self.player.task_limits.turn().await,
        }
    }

    async fn has_permission_for(&self, menu: &Menu) -> bool {
        let node = menu.permission.clone();
        self.inspect(move |subject| node.is_none_or(|node| subject.permissions.has(&node))).await == Some(true)
    }

    /// Checks the menu's permission and condition, without running the condition's actions.
    async fn may_use(&self, menu: &Menu) -> Result<(), ActionError> {
        if !self.has_permission_for(menu).await {
            return Err(ActionError::MenuNotAllowed);
        }
        match &menu.condition {
            Some(condition) if !self.holds(condition).await => Err(ActionError::ConditionFailed),
            _ => Ok(()),
        }
    }

    /// Spawns `work`, counting it against the player's task limit.
    async fn start(&self, work: impl Future<Output = ()> + Send + 'static) {
        match self.player.task_limits.permit() {
            Some(permit) => drop(self.services.tasks.spawn(async move {
                work.await;
                drop(permit);
            })),
            None => self.tell_error(&ActionError::TooFast).await,
        }
    }
}

fn usage(menu: &Menu) -> String {
    let arguments: String = menu.arguments.iter().map(|name| format!(" <{name}>")).collect();
    format!("/{}{arguments}", menu.commands.first().unwrap_or(&menu.name))
}
