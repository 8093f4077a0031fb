//! From steps and values to text.

use super::{Step, Tag, Template, Value};
use crate::protocol::text::{Color, Content, Span, Style, Text};

/// Gives a placeholder's value. One that it does not know is left as it was written.
pub type Values<'a> = &'a dyn Fn(&str) -> Option<Value>;

impl Template {
    pub fn render(&self, values: Values) -> Text {
        let mut canvas = Canvas::default();
        self.steps.iter().for_each(|step| canvas.step(step, values));
        canvas.close_from(0);
        let mut text = Text::default();
        canvas.spans.into_iter().for_each(|span| text.push(span.content, span.style));
        text
    }
}

#[derive(Default)]
struct Canvas {
    spans: Vec<Span>,
    open: Vec<Open>,
}

struct Open {
    /// `None` for a legacy code, which no tag closes.
    name: Option<String>,
    style: Style,
    /// The colours to spread, and the first span that they cover.
    gradient: Option<(Vec<Color>, usize)>,
}

impl Canvas {
    fn step(&mut self, step: &Step, values: Values) {
        match step {
            Step::Content(content) => self.write(content.clone(), &Style::default()),
            Step::Placeholder(name) => match values(name).unwrap_or_else(|| Value::Plain(format!("{{{name}}}"))) {
                // The client itself reads a section sign as a code.
                Value::Plain(text) => self.write(Content::Literal(text.replace('§', "")), &Style::default()),
                Value::Markup(template) => template.steps.iter().for_each(|step| self.step(step, &|_| None)),
                Value::Text(text) => text.spans.into_iter().for_each(|span| self.write(span.content, &span.style)),
            },
            Step::Open { name, tag } => self.open_tag(name, tag, values),
            Step::Close(name) => {
                if let Some(index) = self.open.iter().rposition(|open| open.name.as_ref() == Some(name)) {
                    self.close_from(index);
                }
            }
            Step::Recolor(color) => {
                self.close_from(self.open.iter().rposition(|open| open.name.is_some()).map_or(0, |tag| tag + 1));
                self.open_style(None, &Style { color: Some(*color), ..Style::default() });
            }
            Step::Decorate(style) => self.open_style(None, style),
            Step::Reset => self.close_from(0),
        }
    }

    fn styled(&self, style: &Style) -> Style {
        self.open.last().map_or_else(|| style.clone(), |open| style.within(&open.style))
    }

    fn write(&mut self, content: Content, style: &Style) {
        self.spans.push(Span { content, style: self.styled(style) });
    }

    fn open_style(&mut self, name: Option<&str>, style: &Style) {
        self.open.push(Open { name: name.map(str::to_owned), style: self.styled(style), gradient: None });
    }

    fn open_tag(&mut self, name: &str, tag: &Tag, values: Values) {
        let plain = Style::default();
        match tag {
            Tag::Style(style) => self.open_style(Some(name), style),
            Tag::Click(click, value) => {
                self.open_style(
                    Some(name),
                    &Style { click: Some((*click, value.render(values).to_string())), ..plain },
                );
            }
            Tag::Hover(text) => {
                self.open_style(Some(name), &Style { hover: Some(text.render(values).into()), ..plain })
            }
            Tag::Gradient(stops) => {
                let style = Style { color: None, ..self.styled(&plain) };
                self.open.push(Open {
                    name: Some(name.into()),
                    style,
                    gradient: Some((stops.clone(), self.spans.len())),
                });
            }
        }
    }

    fn close_from(&mut self, index: usize) {
        for (stops, first) in self.open.split_off(index).into_iter().rev().filter_map(|open| open.gradient) {
            let letters: Vec<Span> = self.spans.drain(first..).flat_map(letters).collect();
            let last = letters.len().saturating_sub(1).max(1) as f32;
            self.spans.extend(letters.into_iter().enumerate().map(|(position, mut letter)| {
                letter.style.color.get_or_insert_with(|| blend(&stops, position as f32 / last));
                letter
            }));
        }
    }
}

fn letters(span: Span) -> Vec<Span> {
    let letter = |letter: char| Span { content: Content::Literal(letter.into()), style: span.style.clone() };
    match &span.content {
        Content::Literal(text) => text.chars().map(letter).collect(),
        _ => vec![span],
    }
}

/// The colour at `along`, from 0 to 1, of a gradient with at least one stop.
fn blend(stops: &[Color], along: f32) -> Color {
    let scaled = along * (stops.len() - 1) as f32;
    let [from, to] =
        [scaled.floor(), scaled.ceil()].map(|index| stops[(index as usize).min(stops.len() - 1)].0.to_be_bytes());
    let channel =
        |index: usize| f32::from(from[index]) + (f32::from(to[index]) - f32::from(from[index])) * scaled.fract();
    Color(u32::from_be_bytes(std::array::from_fn(|index| channel(index).round() as u8)))
}
