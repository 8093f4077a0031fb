//! Chest menus that the proxy shows by itself.

use std::num::NonZeroU8;
use std::sync::Arc;

use crate::logic::actions::Actions;
use crate::logic::compiler::Compiler;
use crate::logic::conditions::Condition;
use crate::logic::game_names::Catalogue;
use crate::logic::markup::Template;
use crate::logic::subject::Subject;
use crate::logic::tree::{Fields, Read, Tree};
use crate::protocol::item::Icon;
use crate::protocol::text::{Color, Decoration, Style, Text};

const COLUMNS: usize = 9;
const MAX_ROWS: u8 = 6;
const MAX_STACK: u8 = 64;

#[derive(Debug)]
pub struct Menu {
    pub name: String,
    title: Template,
    rows: u8,
    pub items: Vec<Arc<MenuItem>>,
}

#[derive(Debug)]
pub struct MenuItem {
    slots: Vec<usize>,
    material: String,
    amount: u8,
    name: Option<Template>,
    lore: Vec<Template>,
    /// For being shown, and again for being clicked.
    pub condition: Option<Arc<Condition>>,
    pub actions: Actions,
}

/// A menu as one player sees it.
#[derive(Debug)]
pub struct View {
    pub menu: Arc<Menu>,
    pub title: Text,
    pub rows: u8,
    pub slots: Vec<Option<(Icon, Arc<MenuItem>)>>,
}

fn from_one_to(most: u8, written: &Tree) -> Read<u8> {
    let number = written.read::<NonZeroU8>().ok().map(NonZeroU8::get).filter(|number| *number <= most);
    Ok(number.ok_or_else(|| format!("write a number from 1 to {most}"))?)
}

impl Menu {
    pub fn compile(name: String, written: &Tree, compiler: &mut Compiler) -> Read<Self> {
        let mut fields = Fields::of_map(written)?;
        let title = fields.named(&["title"], |title| compiler.text(title))?.unwrap_or_default();
        let rows = fields.named(&["rows"], |rows| from_one_to(MAX_ROWS, rows))?.unwrap_or(3);
        let items = fields
            .named(&["items"], |items| items.each(|_, item| MenuItem::compile(item, rows, compiler).map(Arc::new)))?;
        fields.finish().map(|()| Self { name, title, rows, items: items.unwrap_or_default() })
    }

    /// Of the `shown` items, the first that names a slot has it.
    pub fn view(self: &Arc<Self>, shown: &[Arc<MenuItem>], subject: &Subject) -> View {
        let fill =
            |slot| shown.iter().find(|item| item.slots.contains(&slot)).map(|item| (item.icon(subject), item.clone()));
        let slots = (0..usize::from(self.rows) * COLUMNS).map(fill).collect();
        View { menu: self.clone(), title: subject.text(&self.title), rows: self.rows, slots }
    }
}

impl MenuItem {
    fn compile(written: &Tree, rows: u8, compiler: &mut Compiler) -> Read<Self> {
        let mut fields = Fields::of_map(written)?;
        let count = usize::from(rows) * COLUMNS;
        let slot = |slot: &Tree| {
            Ok(Some(slot.read()?)
                .filter(|slot| *slot < count)
                .ok_or_else(|| format!("the slots are 0 to {}", count - 1))?)
        };
        let item = Self {
            slots: fields.need(&["slot", "slots"], |slots| slots.each(|_, each| slot(each)))?,
            material: fields.need(&["material"], |name| Catalogue::Item.one(name))?,
            amount: fields.named(&["amount"], |amount| from_one_to(MAX_STACK, amount))?.unwrap_or(1),
            name: fields.named(&["name"], |name| compiler.text(name))?,
            lore: fields.named(&["lore"], |lines| lines.each(|_, line| compiler.text(line)))?.unwrap_or_default(),
            condition: Condition::among(&mut fields, compiler)?,
            actions: fields.named(&["actions"], |actions| Actions::compile(actions, compiler))?.unwrap_or_default(),
        };
        fields.finish().map(|()| item)
    }

    fn icon(&self, subject: &Subject) -> Icon {
        // Left to itself the client makes names italic, and lore purple too.
        let mut upright = Style { color: Color::parse("white"), ..Style::default() };
        upright.decorations[Decoration::Italic as usize] = Some(false);
        let text = |template| subject.text(template).within(&upright);
        Icon {
            kind: self.material.clone(),
            count: self.amount,
            name: self.name.as_ref().map(text),
            lore: self.lore.iter().map(text).collect(),
        }
    }
}
