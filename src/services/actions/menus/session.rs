//! The session of one open menu. It handles the menu's events one at a time.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;

use super::MenuContext;
use crate::clock;
use crate::lang::actions::Actions;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Local;
use crate::menus::{self, ButtonClick, Choice, Menu, MenuProgress, ScriptResults, View, Viewer};
use crate::player::{ClickLock, MenuEvent, MenuRequest, MenuSessionId, PlayerRequest, Trigger};
use crate::protocol::dialog::Input;
use crate::protocol::window::ClickType;
use crate::services::actions::{ActionError, ActionRunner};
use crate::text::messages::message;

/// The maximum number of queued events. Further clicks are dropped.
const MAX_EVENTS: usize = 16;
/// A script's result can reveal another item with its own script, so rendering may take several passes.
const MAX_RENDER_PASSES: usize = 4;
/// A menu that redraws itself asks a backend for the player's balance at most this often.
const BALANCE_MAX_AGE: Duration = Duration::from_secs(3);
const TYPING_TIMEOUT: Duration = Duration::from_secs(120);

pub(super) struct MenuSession {
    pub id: MenuSessionId,
    /// This runner does not hold the player's click lock.
    pub runner: ActionRunner,
    pub menu: Arc<Menu>,
    pub progress: MenuProgress,
    /// When the card draw takes its next step.
    pub step_at: Option<Instant>,
    events: mpsc::Receiver<MenuEvent>,
    refresh_at: Option<Instant>,
    balances_read_at: Instant,
    /// The input that the player is typing, and its deadline.
    typing: Option<(Box<Input>, Instant)>,
    pages: usize,
    pub next: ScreenUpdate,
}

/// What to do with the screen once no event is queued.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ScreenUpdate {
    Update,
    Show,
    Close,
}

async fn sleep_until_or_forever(time: Option<Instant>) {
    match time {
        Some(time) => clock::sleep_until(time).await,
        None => std::future::pending().await,
    }
}

impl MenuSession {
    /// Returns once the menu has been sent to the client, or `None` if it cannot be shown to the player.
    pub async fn begin(opening: ActionRunner, menu: Arc<Menu>, page: usize) -> Option<()> {
        let id = MenuSessionId(fastrand::u64(..));
        let (sender, events) = mpsc::channel(MAX_EVENTS);
        let place = MenuContext { menu_session: Some(id), ..MenuContext::clone(&opening.place) }.into();
        let mut menu_session = Self {
            runner: ActionRunner { place, turn: ClickLock::default(), ..opening.clone() },
            progress: MenuProgress { page, ..MenuProgress::default() },
            refresh_at: menu.refresh.map(|period| clock::now() + period),
            balances_read_at: clock::now(),
            step_at: None,
            typing: None,
            pages: 1,
            next: ScreenUpdate::Update,
            id,
            menu,
            events,
        };
        menu_session.read_balances().await;
        menu_session.deal().await?;
        let view = menu_session.render().await?;
        // Once a menu is shown, its open actions and its cleanup always run, even if it closes at once.
        let menu = menu_session.menu.clone();
        opening
            .player
            .request(|receipt| MenuRequest::Open { menu_session: id, menu, events: sender, view, receipt }.into())
            .await?;
        let first = ActionRunner { turn: opening.turn.clone(), ..menu_session.runner.clone() };
        menu_session.spawn_actions(first, Vec::new(), vec![menu_session.menu.on_open.clone()]).await;
        opening.services.tasks.spawn(menu_session.run());
        Some(())
    }

    async fn run(mut self) {
        let was_closed = self.run_event_loop().await;
        self.end_draw().await;
        if was_closed && !self.menu.on_close.is_empty() {
            let closing = self.runner_for_click(None, Vec::new(), self.turn().await);
            self.spawn_actions(closing, Vec::new(), vec![self.menu.on_close.clone()]).await;
        }
    }

    /// Returns `true` if the menu was closed, and `false` if it was interrupted.
    async fn run_event_loop(&mut self) -> bool {
        let mut is_stale = !self.menu.on_open.is_empty();
        loop {
            if is_stale {
                // Wait for running actions, because they may change the menu's contents or close it.
                drop(self.turn().await);
                if self.events.is_empty() {
                    self.draw().await;
                }
            }
            is_stale = true;
            tokio::select! {
                biased;
                () = sleep_until_or_forever(self.step_at) => self.step_draw().await,
                event = self.events.recv() => match event {
                    Some(MenuEvent::Closed) => return true,
                    Some(event) => self.handle_event(event).await,
                    None => return false,
                },
                () = sleep_until_or_forever(self.refresh_at) => self.refresh_at = self.menu.refresh.map(|period| clock::now() + period),
                () = sleep_until_or_forever(self.typing.as_ref().map(|(_, until)| *until)) => (self.typing, self.next) = (None, ScreenUpdate::Close),
            }
        }
    }

    /// A balance that cannot be read is shown as unknown. The player is told why if they try to pay.
    async fn read_balances(&mut self) {
        if self.menu.reads_backend_balance {
            _ = self.runner.refresh_balances().await;
            self.balances_read_at = clock::now();
        }
    }

    async fn draw(&mut self) {
        if self.next != ScreenUpdate::Close && clock::now() >= self.balances_read_at + BALANCE_MAX_AGE {
            self.read_balances().await;
        }
        let request = match std::mem::replace(&mut self.next, ScreenUpdate::Update) {
            _ if self.events.is_closed() => None,
            ScreenUpdate::Update => self.render().await.map(|view| MenuRequest::Update(self.id, view)),
            ScreenUpdate::Show => self.render().await.map(|view| MenuRequest::Show(self.id, view)),
            ScreenUpdate::Close => Some(MenuRequest::Close(Some(self.id))),
        };
        if let Some(request) = request {
            self.runner.request(request.into()).await;
        }
    }

    async fn handle_event(&mut self, event: MenuEvent) {
        match event {
            MenuEvent::Chosen(choice, gesture, inputs) => {
                inputs.iter().for_each(|input| self.progress.answers.record(input));
                self.choose(|view| view.find_choice(&choice), gesture).await;
            }
            MenuEvent::Dismissed if self.menu.can_escape() => {
                self.choose(|view| view.escape.as_ref(), ClickType::Left).await;
                self.next = ScreenUpdate::Close;
            }
            MenuEvent::Typed(text) => {
                match self.typing.take().and_then(|(input, _)| input.answered(&text.into())) {
                    Some(input) => self.progress.answers.record(&input),
                    None => self.runner.player.send(PlayerRequest::Tell(message!("menu.too-long"))).await,
                }
                self.next = ScreenUpdate::Show;
            }
            MenuEvent::Turn(by) => self.turn_page(by),
            // A chest that its player has just closed stays closed.
            MenuEvent::Refresh if !self.menu.is_dialog() => {}
            MenuEvent::Dismissed | MenuEvent::Refresh => self.next = ScreenUpdate::Show,
            MenuEvent::Closed => {}
        }
    }

    fn turn_page(&mut self, by: isize) {
        self.progress.page = self.progress.page.saturating_add_signed(by).min(self.pages - 1);
    }

    pub async fn turn(&self) -> ClickLock {
        self.runner.player.task_limits.turn().await
    }

    /// Waits for the player's previous click to take effect, and then applies the choice if the menu still offers it.
    async fn choose(&mut self, find: impl Fn(&View) -> Option<&Choice>, gesture: ClickType) {
        let turn = self.turn().await;
        self.read_balances().await;
        let Some(view) = self.render().await.filter(|_| !self.events.is_closed()) else { return };
        // A dialog takes no second answer until it is shown again.
        if !matches!(view.screen, menus::Screen::Chest { .. }) {
            self.next = ScreenUpdate::Show;
        }
        let Some(mut choice) = find(&view).cloned() else { return };
        let current = self.menu.unchanged_in(&self.runner.services.config().logic.menus).cloned();
        let allowed = match &current {
            Some(menu) => self.runner.may_use(menu).await,
            None => Err(ActionError::MenuChanged),
        };
        if let Err(error) = allowed {
            self.next = ScreenUpdate::Close;
            return self.runner.tell_error(&error).await;
        }
        // After a reload the click must use the new config's currencies, regions and plugins.
        if let Some(reloaded) = current.filter(|menu| !Arc::ptr_eq(menu, &self.menu)) {
            self.menu = reloaded;
            let Some(same) = self.render().await.and_then(|new| new.counterpart(&view, &choice).cloned()) else {
                return;
            };
            choice = same;
        }
        match choice {
            Choice::Click(press) => self.press(press, gesture, turn).await,
            Choice::Turn(by) => self.turn_page(by),
            Choice::Card { place, .. } => self.turn_card(place, turn).await,
            Choice::Edit(input) => match menus::clicked(&input, gesture) {
                Some(input) => self.progress.answers.record(&input),
                None => {
                    self.typing = Some((input, clock::now() + TYPING_TIMEOUT));
                    self.runner.player.send(MenuRequest::Listen(self.id).into()).await;
                }
            },
        }
    }

    async fn press(&mut self, press: ButtonClick, gesture: ClickType, turn: ClickLock) {
        if press.is_final {
            self.next = ScreenUpdate::Close;
        }
        let (conditions, lists) = (press.conditions(gesture), press.actions(gesture));
        if !lists.is_empty() {
            self.spawn_actions(self.runner_for_click(Some(gesture), press.locals, turn), conditions, lists).await;
        }
    }

    /// Creates the runner for something that the player did in the menu. This starts a new chain of rules.
    pub fn runner_for_click(&self, click: Option<ClickType>, more: Vec<Local>, turn: ClickLock) -> ActionRunner {
        let mut place = MenuContext::clone(&self.runner.place);
        place.locals.extend(more);
        if let Some(visited) = place.history.last_mut() {
            visited.page = self.progress.page;
        }
        let arguments = self.runner.trigger.arguments.clone();
        let trigger = Trigger { arguments, chain: vec![self.runner.origin().into()], click };
        ActionRunner { trigger: trigger.into(), place: place.into(), turn, ..self.runner.clone() }
    }

    /// Runs the actions in their own task, because they may have long delays.
    async fn spawn_actions(&self, runner: ActionRunner, conditions: Vec<Arc<Condition>>, lists: Vec<Actions>) {
        self.runner.start(async move { runner.run_lists_if(&conditions, &lists).await }).await;
    }

    /// Renders the menu. Returns `None` if the player has left.
    async fn render(&mut self) -> Option<Arc<View>> {
        for provider in self.menu.providers() {
            let entries = self.runner.entries(&provider).await;
            self.progress.lists.insert(provider, entries);
        }
        let mut script_results = ScriptResults::default();
        let mut passes = 0;
        loop {
            let (menu, progress) = (self.menu.clone(), self.progress.clone());
            let view;
            (view, script_results) =
                self.with_viewer(script_results, move |viewer| menu.view(viewer, &progress)).await?;
            passes += 1;
            if script_results.wanted.is_empty() || passes == MAX_RENDER_PASSES {
                self.pages = view.pages;
                return Some(view.into());
            }
            for (script, inputs) in std::mem::take(&mut script_results.wanted) {
                let ending = self.runner.run_script_on(script.clone(), inputs.clone()).await;
                script_results.known.push(((script, inputs), ending.and_then(|ending| ending.result)));
            }
        }
    }

    pub async fn with_viewer<T: Send + 'static>(
        &self,
        script_results: ScriptResults,
        render: impl FnOnce(&Viewer) -> T + Send + 'static,
    ) -> Option<(T, ScriptResults)> {
        let config = self.runner.services.config();
        let looking = self.runner.inspect(move |player| {
            let script_results = RefCell::new(script_results);
            (
                render(&Viewer {
                    player: *player,
                    messages: &config.messages,
                    script_results: &script_results,
                    text_bytes: &0.into(),
                }),
                script_results.into_inner(),
            )
        });
        looking.await
    }
}
