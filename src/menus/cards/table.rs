//! The state of one card draw: where the cards are, and which may be turned. The client is only sent the rewards of
//! face-up cards.

use std::sync::Arc;
use std::time::Duration;

use super::{CONTAINER, CardKind, Deck, PRICE, Prize};
use crate::lang::actions::Goods;
use crate::lang::conditions::Condition;
use crate::menus::view::Cell;
use crate::menus::{Choice, View, Viewer};
use crate::protocol::icon::Icon;
use crate::text::messages::message;
use crate::yaml::duration::Period;

const PREVIEW_TIME: Duration = Duration::from_secs(3);
const SHUFFLES: u8 = 4;
const SHUFFLE_TIME: Duration = Duration::from_millis(250);
const SECOND: Duration = Duration::from_secs(1);
const REVEAL_TIME: Duration = Duration::from_secs(3);

/// Returns a random number below its argument.
pub type RandomSource<'a> = dyn FnMut(u64) -> u64 + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Preview,
    /// Holds the number of shuffles left.
    Shuffling(u8),
    /// Holds the time left, if there is a limit.
    Picking(Option<Duration>),
    /// A pause before the menu closes. Every card is face up if the deck has `reveal` on.
    Closing,
    Over,
}

#[derive(Clone, Debug)]
pub struct CardTable {
    deck: Arc<Deck>,
    cards: Vec<Card>,
    pub phase: Phase,
}

#[derive(Clone, Debug)]
struct Card {
    kind: usize,
    prize: Arc<Prize>,
    is_turned: bool,
}

/// A card that may be turned.
pub struct CardOffer {
    pub prize: Arc<Prize>,
    pub conditions: Vec<Arc<Condition>>,
    /// The prices, in the order in which they are tried. `None` is free.
    pub prices: Vec<Option<Goods>>,
}

impl CardTable {
    pub fn deal(deck: &Arc<Deck>, viewer: &Viewer, random: &mut RandomSource) -> Self {
        let mut cards = Vec::new();
        for (index, kind) in deck.kinds.iter().enumerate() {
            let mut pool: Vec<_> = kind.rewards.iter().map(|reward| (reward, reward.limit)).collect();
            for _ in 0..kind.amount {
                pool.retain(|(_, left)| *left > 0);
                let mut roll = random(pool.iter().map(|(reward, _)| u64::from(reward.weight)).sum());
                let is_drawn = |(reward, _): &&mut (&super::Reward, usize)| {
                    roll.checked_sub(reward.weight.into()).map(|rest| roll = rest).is_none()
                };
                if let Some((reward, left)) = pool.iter_mut().find(is_drawn) {
                    *left -= 1;
                    cards.push(Card { kind: index, prize: reward.draw(viewer, random).into(), is_turned: false });
                }
            }
        }
        let phase = if deck.has_preview { Phase::Preview } else { Phase::Picking(deck.time) };
        let mut table = Self { deck: deck.clone(), cards, phase };
        table.shuffle(random);
        table
    }

    fn shuffle(&mut self, random: &mut RandomSource) {
        (1..self.cards.len()).rev().for_each(|last| self.cards.swap(last, random(last as u64 + 1) as usize));
    }

    /// How long until [`CardTable::advance`] is due.
    pub fn pause(&self) -> Option<Duration> {
        match self.phase {
            Phase::Preview => Some(PREVIEW_TIME),
            Phase::Shuffling(_) => Some(SHUFFLE_TIME),
            Phase::Picking(left) => left.map(|left| left.min(SECOND)),
            Phase::Closing => Some(if self.deck.has_reveal { REVEAL_TIME } else { SECOND }),
            Phase::Over => None,
        }
    }

    pub fn advance(&mut self, random: &mut RandomSource) {
        if matches!(self.phase, Phase::Preview | Phase::Shuffling(2..)) {
            self.shuffle(random);
        }
        self.phase = match self.phase {
            Phase::Preview => Phase::Shuffling(SHUFFLES),
            Phase::Shuffling(more @ 2..) => Phase::Shuffling(more - 1),
            Phase::Shuffling(_) => Phase::Picking(self.deck.time),
            Phase::Picking(Some(left)) if left > SECOND => Phase::Picking(Some(left - SECOND)),
            Phase::Picking(_) => Phase::Closing,
            Phase::Closing | Phase::Over => Phase::Over,
        };
    }

    fn kind(&self, card: &Card) -> &CardKind {
        &self.deck.kinds[card.kind]
    }

    fn turned(&self, kind: Option<usize>) -> usize {
        self.cards.iter().filter(|card| card.is_turned && kind.is_none_or(|kind| kind == card.kind)).count()
    }

    /// Returns `None` if the card is already turned, a limit has been reached, or no plan has a price for it.
    pub fn offer(&self, place: usize) -> Option<CardOffer> {
        let card = self.cards.get(place).filter(|card| !card.is_turned)?;
        let kind = self.kind(card);
        let turned = self.turned(Some(card.kind));
        let prices: Vec<_> = kind.prices(turned).cloned().collect();
        let is_open = turned < kind.max_turned && self.turned(None) < self.deck.max_turned && !prices.is_empty();
        is_open.then(|| CardOffer { prize: card.prize.clone(), conditions: kind.conditions.clone(), prices })
    }

    pub fn turn(&mut self, place: usize) {
        self.cards[place].is_turned = true;
        let is_spent = (0..self.cards.len()).all(|place| self.offer(place).is_none());
        if is_spent && self.deck.auto_closes && matches!(self.phase, Phase::Picking(_)) {
            self.phase = Phase::Closing;
        }
    }

    /// The positions of the cards to claim automatically, if they are free, when the draw ends.
    pub fn to_claim(&self) -> std::ops::Range<usize> {
        0..if self.deck.claims_free_cards { self.cards.len() } else { 0 }
    }

    /// Ends the draw. Cards that were being previewed are shuffled, so the player cannot choose what is claimed.
    pub fn close(&mut self, random: &mut RandomSource) {
        if self.phase == Phase::Preview {
            self.shuffle(random);
        }
        self.phase = Phase::Over;
    }

    fn cell(&self, place: usize, card: &Card, viewer: &Viewer) -> Cell {
        let is_revealed = self.phase == Phase::Preview || (self.phase == Phase::Closing && self.deck.has_reveal);
        if card.is_turned || is_revealed {
            let mut icon = card.prize.icon.clone();
            icon.glows |= card.is_turned;
            icon.lore.extend(card.is_turned.then(|| viewer.translate(&message!("cards.yours"))));
            return Some((icon, None));
        }
        let kind = self.kind(card);
        let offer = self.offer(place);
        let describe = |price: &Option<Goods>| {
            price.as_ref().map_or_else(|| message!("cards.free"), |goods| goods.describe(&viewer.player))
        };
        let prices = offer
            .iter()
            .flat_map(|offer| &offer.prices)
            .map(describe)
            .reduce(|first, next| first.then(message!("cards.or")).then(next));
        let price =
            [(PRICE.to_owned(), viewer.translate(&prices.unwrap_or_else(|| message!("cards.spent"))).to_string())];
        let icon = viewer.with_locals(&price, |viewer| Icon {
            name: Some(
                kind.name.as_ref().map_or_else(|| viewer.translate(&message!("cards.card")), |name| viewer.text(name)),
            ),
            lore: match kind.lore.is_empty() {
                true => vec![viewer.translate(&message!("cards.price", price = price[0].1))],
                false => kind.lore.iter().map(|line| viewer.text(line)).collect(),
            },
            ..Icon::of(&kind.material)
        });
        let can_turn = offer.is_some() && matches!(self.phase, Phase::Picking(_));
        Some((icon, can_turn.then(|| Choice::Card { place, turned: self.turned(Some(card.kind)) })))
    }
}

impl Deck {
    pub(in crate::menus) fn view(&self, viewer: &Viewer, table: Option<&CardTable>) -> View {
        let mut cells: Vec<Cell> = vec![None; CONTAINER.size()];
        if let Some(table) = table {
            for (place, (card, slot)) in table.cards.iter().zip(&self.slots).enumerate() {
                cells[*slot] = table.cell(place, card, viewer);
            }
            // The clock goes in the middle of the top row, or in the next slot that has no card.
            let free = (4..CONTAINER.size()).find(|slot| !self.slots.contains(slot));
            if let (Phase::Picking(Some(left)), Some(slot)) = (table.phase, free) {
                let clock = Icon::named("clock", viewer.translate(&message!("cards.time-left", time = Period(left))));
                cells[slot] = Some((Icon { count: left.as_secs().clamp(1, 64) as u8, ..clock }, None));
            }
        }
        View::of_chest(CONTAINER, viewer.text(&self.title), cells, 1)
    }
}
