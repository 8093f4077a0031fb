//! Renders a template's steps and placeholder values as text.

use super::gradient::Gradient;
use super::tags::{Tag, player_skin};
use super::{Step, TagLabel, Template, Value};
use crate::protocol::text::{Click, Content, Hover, Skin, Span, Style, Text};

/// Looks up a placeholder's value. An unknown placeholder is shown as `{name}`.
pub type Values<'a> = &'a dyn Fn(&str) -> Option<Value>;

/// Each span repeats the click and the tooltip around it, so a long one around a long gradient could fill the memory.
/// This is many times what fits in a packet.
const MAX_REPEATED_BYTES: usize = 4 << 20;
/// Each gradient goes over all the letters inside it, so deeper ones are ignored.
const MAX_GRADIENT_DEPTH: usize = 16;

impl Template {
    pub fn render(&self, values: Values) -> Text {
        let mut renderer = Renderer::default();
        self.steps.iter().for_each(|step| renderer.step(step, values));
        renderer.close_from(0);
        let mut text = Text::default();
        renderer.spans.into_iter().for_each(|span| text.push(span.content, span.style));
        text
    }
}

#[derive(Default)]
struct Renderer {
    spans: Vec<Span>,
    open: Vec<Open>,
    open_gradients: usize,
    copier: StyleCopier,
}

/// Copies styles. Once [`MAX_REPEATED_BYTES`] have been copied, it keeps only their colours and decorations.
#[derive(Default)]
struct StyleCopier {
    copied_bytes: usize,
}

impl StyleCopier {
    fn copy(&mut self, style: &Style) -> Style {
        if self.copied_bytes > MAX_REPEATED_BYTES {
            return style.without_extras();
        }
        self.copied_bytes += style.extras_size();
        style.clone()
    }
}

struct Open {
    /// This is `None` for a legacy code, which no tag closes.
    label: Option<TagLabel>,
    /// Whether a legacy colour code ends it.
    ends_at_legacy_color: bool,
    style: Style,
    /// The gradient, and the index of the first span that it covers.
    gradient: Option<(Gradient, usize)>,
}

/// What a tag does, once its placeholders have values.
enum TagEffect {
    Style(Style),
    Gradient(Gradient),
    Content(Content),
}

impl Renderer {
    fn step(&mut self, step: &Step, values: Values) {
        match step {
            Step::Literal(text) => self.write(Content::Literal(text.clone()), &Style::default()),
            Step::Placeholder(name) => match values(name).unwrap_or_else(|| Value::Plain(format!("{{{name}}}"))) {
                // The client itself reads a section sign as a code.
                Value::Plain(text) => self.write(Content::Literal(text.replace('§', "")), &Style::default()),
                Value::Markup(template) => template.steps.iter().for_each(|step| self.step(step, &|_| None)),
                Value::Text(text) => text.spans.into_iter().for_each(|span| self.write(span.content, &span.style)),
            },
            Step::Open { label, tag, has_children } => {
                let depth = self.open.len();
                self.open_tag(label, effect(tag, values));
                if !has_children {
                    self.close_from(depth);
                }
            }
            Step::Close(closing) => {
                let find = |matches: fn(&TagLabel, &TagLabel) -> bool| {
                    self.open.iter().rposition(|open| open.label.as_ref().is_some_and(|label| matches(label, closing)))
                };
                if let Some(index) = find(TagLabel::is_named_by).or_else(|| find(|a, b| a.kind == b.kind)) {
                    self.close_from(index);
                }
            }
            Step::Recolor(color) => {
                self.close_from(self.open.iter().rposition(|open| !open.ends_at_legacy_color).map_or(0, |tag| tag + 1));
                self.open_code(&Style { color: Some(*color), ..Style::default() });
            }
            Step::Decorate(style) => self.open_code(style),
            Step::Reset => self.close_from(0),
        }
    }

    fn styled(&mut self, style: &Style) -> Style {
        self.open.last().map_or_else(|| style.clone(), |open| style.within(&self.copier.copy(&open.style)))
    }

    fn write(&mut self, content: Content, style: &Style) {
        let style = self.styled(style);
        self.spans.push(Span { content, style });
    }

    fn open_code(&mut self, style: &Style) {
        let style = self.styled(style);
        self.open.push(Open { label: None, ends_at_legacy_color: true, style, gradient: None });
    }

    fn open_tag(&mut self, label: &TagLabel, effect: TagEffect) {
        let style = self.styled(&Style::default());
        let mut open = Open { label: Some(label.clone()), ends_at_legacy_color: false, style, gradient: None };
        match effect {
            TagEffect::Style(style) => open.style = style.within(&open.style),
            TagEffect::Gradient(_) if self.open_gradients == MAX_GRADIENT_DEPTH => {}
            TagEffect::Gradient(gradient) => {
                self.open_gradients += 1;
                open.style.color = None;
                open.gradient = Some((gradient, self.spans.len()));
            }
            TagEffect::Content(content) => {
                self.write(content, &Style::default());
                open.ends_at_legacy_color = true;
            }
        }
        self.open.push(open);
    }

    fn close_from(&mut self, depth: usize) {
        for (gradient, first) in self.open.split_off(depth).into_iter().rev().filter_map(|open| open.gradient) {
            self.open_gradients -= 1;
            let mut letters: Vec<Span> =
                self.spans.drain(first..).flat_map(|span| letters(span, &mut self.copier)).collect();
            let length = letters.len();
            // As in MiniMessage, a non-text component with its own colour adds to the length, but is given no position.
            let has_position =
                |span: &&mut Span| span.style.color.is_none() || matches!(span.content, Content::Literal(_));
            for (index, letter) in letters.iter_mut().filter(has_position).enumerate() {
                letter.style.color.get_or_insert_with(|| gradient.color(index, length));
            }
            self.spans.extend(letters);
        }
    }
}

fn effect(tag: &Tag, values: Values) -> TagEffect {
    let text = |template: &Template| template.render(values);
    let plain = |template: &Template| text(template).to_string();
    let click = |click| TagEffect::Style(Style { click: Some(click), ..Style::default() });
    let hover = |hover: Hover| TagEffect::Style(Style { hover: Some(hover.into()), ..Style::default() });
    match tag {
        Tag::Style(style) => TagEffect::Style(style.clone()),
        Tag::Gradient(gradient) => TagEffect::Gradient(gradient.clone()),
        Tag::Click(action, value) => click(action.with(plain(value))),
        Tag::OpenMenu(menu) => click(Click::RunCommand(format!("/gatehouse open {menu}"))),
        Tag::ShowText(tooltip) => hover(Hover::Text(text(tooltip))),
        Tag::ShowEntity { kind, id, name } => hover(Hover::Entity {
            kind: kind.clone(),
            id: plain(id).parse().unwrap_or_default(),
            name: name.as_ref().map(text),
        }),
        Tag::Content(content) => TagEffect::Content(content.clone()),
        Tag::Translation { key, fallback, arguments } => TagEffect::Content(Content::translation(
            key.clone(),
            fallback.clone(),
            arguments.iter().map(text).collect(),
        )),
        Tag::Selector { pattern, separator } => {
            TagEffect::Content(Content::Selector { pattern: plain(pattern), separator: separator.as_ref().map(text) })
        }
        Tag::Head { owner, has_hat } => TagEffect::Content(Content::Head {
            skin: player_skin(&plain(owner)).unwrap_or(Skin::Default),
            has_hat: *has_hat,
        }),
    }
}

fn letters(span: Span, copier: &mut StyleCopier) -> Vec<Span> {
    let letter = |letter: char| Span { content: Content::Literal(letter.into()), style: copier.copy(&span.style) };
    match &span.content {
        Content::Literal(text) => text.chars().map(letter).collect(),
        _ => vec![span],
    }
}
