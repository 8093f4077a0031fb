//! The session of one open menu. It handles the menu's events one at a time.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::Place;
use crate::lang::actions::Actions;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Local;
use crate::menus::{self, Choice, Menu, Press, Progress, Verdicts, View, Viewer};
use crate::player::{MenuEvent, MenuOrder, Occasion, Order, SittingId, Turn};
use crate::protocol::dialog::Input;
use crate::protocol::window::Gesture;
use crate::services::actions::Performance;
use crate::text::messages::message;

/// The maximum number of queued events. Further clicks are dropped.
const MAX_EVENTS: usize = 16;
/// A script's result can reveal another item with its own script, so rendering may take several passes.
const MAX_LOOKS: usize = 4;
const TYPING_TIME: Duration = Duration::from_secs(120);

pub(super) struct Sitting {
    pub id: SittingId,
    /// This runner does not hold the player's click lock.
    pub performance: Performance,
    pub menu: Arc<Menu>,
    pub progress: Progress,
    /// When the card draw takes its next step.
    pub step_at: Option<Instant>,
    events: mpsc::Receiver<MenuEvent>,
    refresh_at: Option<Instant>,
    /// The input that the player is typing, and its deadline.
    typing: Option<(Box<Input>, Instant)>,
    pages: usize,
    pub next: Next,
}

/// What to do with the screen once no event is queued.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Next {
    Update,
    Show,
    Close,
}

async fn at(time: Option<Instant>) {
    match time {
        Some(time) => sleep_until(time).await,
        None => std::future::pending().await,
    }
}

impl Sitting {
    /// Returns once the menu has been sent to the client, or `None` if it cannot be shown to the player.
    pub async fn begin(opening: Performance, menu: Arc<Menu>, page: usize) -> Option<()> {
        let id = SittingId(fastrand::u64(..));
        let (sender, events) = mpsc::channel(MAX_EVENTS);
        let place = Place { sitting: Some(id), ..Place::clone(&opening.place) }.into();
        let mut sitting = Self {
            performance: Performance { place, turn: Turn::default(), ..opening.clone() },
            progress: Progress { page, ..Progress::default() },
            refresh_at: menu.refresh.map(|period| Instant::now() + period),
            step_at: None,
            typing: None,
            pages: 1,
            next: Next::Update,
            id,
            menu,
            events,
        };
        sitting.deal().await?;
        let view = sitting.look().await?;
        // Once a menu is shown, its open actions and its cleanup always run, even if it closes at once.
        let menu = sitting.menu.clone();
        opening
            .player
            .request(|receipt| MenuOrder::Open { sitting: id, menu, events: sender, view, receipt }.into())
            .await?;
        let first = Performance { turn: opening.turn.clone(), ..sitting.performance.clone() };
        sitting.act(first, Vec::new(), vec![sitting.menu.on_open.clone()]).await;
        opening.network.tasks.spawn(sitting.run());
        Some(())
    }

    async fn run(mut self) {
        let was_closed = self.attend().await;
        self.end_draw().await;
        if was_closed && !self.menu.on_close.is_empty() {
            let closing = self.on_behalf(None, Vec::new(), self.turn().await);
            self.act(closing, Vec::new(), vec![self.menu.on_close.clone()]).await;
        }
    }

    /// Returns `true` if the menu was closed, and `false` if it was interrupted.
    async fn attend(&mut self) -> bool {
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
                () = at(self.step_at) => self.step_draw().await,
                event = self.events.recv() => match event {
                    Some(MenuEvent::Closed) => return true,
                    Some(event) => self.on(event).await,
                    None => return false,
                },
                () = at(self.refresh_at) => self.refresh_at = self.menu.refresh.map(|period| Instant::now() + period),
                () = at(self.typing.as_ref().map(|(_, until)| *until)) => (self.typing, self.next) = (None, Next::Close),
            }
        }
    }

    async fn draw(&mut self) {
        let order = match std::mem::replace(&mut self.next, Next::Update) {
            _ if self.events.is_closed() => None,
            Next::Update => self.look().await.map(|view| MenuOrder::Update(self.id, view)),
            Next::Show => self.look().await.map(|view| MenuOrder::Show(self.id, view)),
            Next::Close => Some(MenuOrder::Close(Some(self.id))),
        };
        if let Some(order) = order {
            self.performance.order(order.into()).await;
        }
    }

    async fn on(&mut self, event: MenuEvent) {
        match event {
            MenuEvent::Chosen(choice, gesture, inputs) => {
                inputs.iter().for_each(|input| self.progress.answers.take_in(input));
                self.choose(|view| view.offered(&choice), gesture).await;
            }
            MenuEvent::Dismissed if self.menu.can_escape() => {
                self.choose(|view| view.escape.as_ref(), Gesture::Left).await;
                self.next = Next::Close;
            }
            MenuEvent::Typed(text) => {
                match self.typing.take().and_then(|(input, _)| input.answered(&text.into())) {
                    Some(input) => self.progress.answers.take_in(&input),
                    None => self.performance.player.send(Order::Tell(message!("menu.too-long"))).await,
                }
                self.next = Next::Show;
            }
            MenuEvent::Turn(by) => self.turn_page(by),
            // A chest that its player has just closed stays closed.
            MenuEvent::Refresh if !self.menu.is_dialog() => {}
            MenuEvent::Dismissed | MenuEvent::Refresh => self.next = Next::Show,
            MenuEvent::Closed => {}
        }
    }

    fn turn_page(&mut self, by: isize) {
        self.progress.page = self.progress.page.saturating_add_signed(by).min(self.pages - 1);
    }

    pub async fn turn(&self) -> Turn {
        self.performance.player.workload.turn().await
    }

    /// Waits for the player's previous click to take effect, and then applies the choice if the menu still offers it.
    async fn choose(&mut self, find: impl Fn(&View) -> Option<&Choice>, gesture: Gesture) {
        let turn = self.turn().await;
        let Some(view) = self.look().await.filter(|_| !self.events.is_closed()) else { return };
        // A dialog takes no second answer until it is shown again.
        if !matches!(view.screen, menus::Screen::Chest { .. }) {
            self.next = Next::Show;
        }
        let Some(mut choice) = find(&view).cloned() else { return };
        let current = self.menu.unchanged_in(&self.performance.network.config().logic.menus).cloned();
        let allowed = match &current {
            Some(menu) => self.performance.may_use(menu).await,
            None => Err(message!("menu.changed")),
        };
        if let Err(reason) = allowed {
            self.next = Next::Close;
            return self.performance.player.send(Order::Tell(reason)).await;
        }
        // After a reload the click must use the new config's currencies, regions and plugins.
        if let Some(reloaded) = current.filter(|menu| !Arc::ptr_eq(menu, &self.menu)) {
            self.menu = reloaded;
            let Some(same) = self.look().await.and_then(|new| new.counterpart(&view, &choice).cloned()) else { return };
            choice = same;
        }
        match choice {
            Choice::Press(press) => self.press(press, gesture, turn).await,
            Choice::Turn(by) => self.turn_page(by),
            Choice::Card { place, .. } => self.turn_card(place, turn).await,
            Choice::Edit(input) => match menus::clicked(&input, gesture) {
                Some(input) => self.progress.answers.take_in(&input),
                None => {
                    self.typing = Some((input, Instant::now() + TYPING_TIME));
                    self.performance.player.send(MenuOrder::Listen(self.id).into()).await;
                }
            },
        }
    }

    async fn press(&mut self, press: Press, gesture: Gesture, turn: Turn) {
        if press.is_final {
            self.next = Next::Close;
        }
        let (conditions, lists) = (press.conditions(gesture), press.actions(gesture));
        if !lists.is_empty() {
            self.act(self.on_behalf(Some(gesture), press.locals, turn), conditions, lists).await;
        }
    }

    /// Creates the runner for something that the player did in the menu. This starts a new chain of rules.
    pub fn on_behalf(&self, click: Option<Gesture>, more: Vec<Local>, turn: Turn) -> Performance {
        let mut place = Place::clone(&self.performance.place);
        place.locals.extend(more);
        if let Some(stop) = place.trail.last_mut() {
            stop.page = self.progress.page;
        }
        let arguments = self.performance.occasion.arguments.clone();
        let occasion = Occasion { arguments, chain: vec![self.performance.origin().into()], click };
        Performance { occasion: occasion.into(), place: place.into(), turn, ..self.performance.clone() }
    }

    /// Runs the actions in their own task, because they may have long delays.
    async fn act(&self, performance: Performance, conditions: Vec<Arc<Condition>>, lists: Vec<Actions>) {
        self.performance.start(async move { performance.attempt_all(&conditions, &lists).await }).await;
    }

    /// Renders the menu. Returns `None` if the player has left.
    async fn look(&mut self) -> Option<Arc<View>> {
        for provider in self.menu.providers() {
            let entries = self.performance.entries(&provider).await;
            self.progress.lists.insert(provider, entries);
        }
        let mut verdicts = Verdicts::default();
        let mut looks = 0;
        loop {
            let (menu, progress) = (self.menu.clone(), self.progress.clone());
            let view;
            (view, verdicts) = self.with_viewer(verdicts, move |viewer| menu.view(viewer, &progress)).await?;
            looks += 1;
            if verdicts.wanted.is_empty() || looks == MAX_LOOKS {
                self.pages = view.pages;
                return Some(view.into());
            }
            for (script, inputs) in std::mem::take(&mut verdicts.wanted) {
                let ending = self.performance.run_script_on(script.clone(), inputs.clone()).await;
                verdicts.known.push(((script, inputs), ending.and_then(|ending| ending.result)));
            }
        }
    }

    pub async fn with_viewer<T: Send + 'static>(
        &self,
        verdicts: Verdicts,
        look: impl FnOnce(&Viewer) -> T + Send + 'static,
    ) -> Option<(T, Verdicts)> {
        let config = self.performance.network.config();
        let looking = self.performance.inspect(move |subject| {
            let verdicts = RefCell::new(verdicts);
            (
                look(&Viewer {
                    subject: *subject,
                    messages: &config.messages,
                    verdicts: &verdicts,
                    text_bytes: &0.into(),
                }),
                verdicts.into_inner(),
            )
        });
        looking.await
    }
}
