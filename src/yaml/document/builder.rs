//! Builds a document from the parser's events.

use std::collections::{BTreeMap, HashMap};
use std::iter::Peekable;

use granit_parser::{Event, Marker, Parser, ScalarStyle, Span, StrInput, Tag};

use super::error::{BuildError, SyntaxErrorKind};
use super::{Child, Document, LostText, Node, Text, lost_text};
use crate::yaml::tree::ExpansionBudget;

/// Reading a tree is recursive, so its depth is limited.
pub const MAX_DEPTH: usize = 128;
/// How many recent texts are remembered for sharing.
const MAX_SHARED: usize = 4096;
const NULL_TAG: &str = "tag:yaml.org,2002:null";
const NULLS: [&str; 5] = ["", "~", "null", "Null", "NULL"];

pub fn build(text: &str) -> Result<Document, BuildError> {
    // The last three options read a file as Bukkit's parser and libyaml do.
    let options = granit_parser::options! {
        emit_anchor_events: true,
        bom_inside_document_as_content: true,
        block_scalar_eof_without_line_feed: true,
        block_scalar_indent_at_least_one: true,
    };
    let builder = Builder {
        text,
        events: Parser::new_from_str_with_options(text, options).peekable(),
        nodes: Vec::new(),
        shared: HashMap::new(),
        anchors: BTreeMap::new(),
        budget: ExpansionBudget::for_text(text),
        lost_text: Vec::new(),
    };
    builder.document()
}

struct Builder<'a> {
    text: &'a str,
    events: Peekable<Parser<'a, StrInput<'a>>>,
    nodes: Vec<Node>,
    /// Recent texts, each with its node if it has been a value.
    shared: HashMap<Text, Option<usize>>,
    /// The anchors whose values are complete, by the parser's id.
    anchors: BTreeMap<usize, Anchor>,
    budget: ExpansionBudget,
    lost_text: Vec<LostText>,
}

struct Anchor {
    value: Value,
    /// The warning to give if no alias uses the anchor.
    if_unused: Option<LostText>,
}

/// A node, and its size once its aliases are filled in.
#[derive(Clone, Copy, Default)]
struct Value {
    node: usize,
    values: usize,
    bytes: usize,
    depth: usize,
}

impl Value {
    fn include(&mut self, child: Self) {
        self.values += child.values;
        self.bytes += child.bytes;
        self.depth = self.depth.max(child.depth + 1);
    }
}

pub fn offset(marker: Marker) -> usize {
    marker.byte_offset().unwrap_or_default()
}

pub fn is_anchor_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_-".contains(character)
}

impl<'a> Builder<'a> {
    fn document(mut self) -> Result<Document, BuildError> {
        let mut root = None;
        while let Some((event, span)) = self.events.next().transpose()? {
            match event {
                Event::DocumentStart { .. } if root.is_some() => {
                    return Err(BuildError::at(span, SyntaxErrorKind::SecondDocument));
                }
                Event::DocumentStart { .. } => {
                    let (event, span) = self.next()?;
                    root = Some(Child { node: self.value(event, span, 0)?.node, line: span.start.line() });
                }
                _ => {}
            }
        }
        let root = root.unwrap_or_else(|| Child { node: self.add(Node::Null), line: 1 });
        self.lost_text.extend(self.anchors.into_values().filter_map(|anchor| anchor.if_unused));
        self.lost_text.sort_by_key(|lost| lost.line);
        Ok(Document { nodes: self.nodes, root, lost_text: self.lost_text })
    }

    fn next(&mut self) -> Result<(Event<'a>, Span), BuildError> {
        // The parser reports an error before its events end in the middle of a value.
        Ok(self.events.next().unwrap_or(Err(granit_parser::ScanError::new(Marker::new(0, 1, 0), "no more events")))?)
    }

    fn add(&mut self, node: Node) -> usize {
        if let Node::Scalar(text) = &node
            && let Some(shared) = self.shared.get_mut(text)
            && let Some(existing) = shared.replace(shared.unwrap_or(self.nodes.len()))
        {
            return existing;
        }
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn share(&mut self, text: &str) -> Text {
        if let Some((shared, _)) = self.shared.get_key_value(text) {
            return shared.clone();
        }
        if self.shared.len() == MAX_SHARED {
            self.shared.clear();
        }
        let text = Text::from(text);
        self.shared.insert(text.clone(), None);
        text
    }

    /// Reads the value that starts with `event`. `depth` counts the lists and maps around it.
    fn value(&mut self, event: Event<'a>, span: Span, depth: usize) -> Result<Value, BuildError> {
        if let Event::Alias { anchor_id, .. } = event {
            return self.alias(anchor_id, span, depth);
        }
        let anchor = self.anchor()?;
        let tag = event.tag().map(full_name);
        if tag.as_ref().is_some_and(|tag| tag.starts_with('!')) {
            return Err(BuildError::at(span, SyntaxErrorKind::NeedsQuotes('!')));
        }
        let mut value = Value { values: 1, ..Value::default() };
        let node = match &event {
            Event::Scalar { value: text, style, .. } => {
                value.bytes = text.len();
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                let is_null = tag.map_or(is_plain, |tag| tag == NULL_TAG) && NULLS.contains(&&**text);
                if is_null { Node::Null } else { Node::Scalar(self.share(written(text, style))) }
            }
            _ if depth == MAX_DEPTH => return Err(BuildError::at(span, SyntaxErrorKind::TooDeep)),
            Event::SequenceStart { .. } => self.list(&mut value, depth + 1)?,
            _ => self.map(&mut value, depth + 1)?,
        };
        value.node = self.add(node);
        if let Some((id, name, line)) = anchor {
            let if_unused = lost_text::in_anchor(name, line, matches!(event, Event::Scalar { .. }));
            self.anchors.insert(id, Anchor { value, if_unused });
        }
        Ok(value)
    }

    /// Takes the id, name and line of the anchor on the value that has just started, if it has one.
    fn anchor(&mut self) -> Result<Option<(usize, &'a str, usize)>, BuildError> {
        let next = self.events.next_if(|next| matches!(next, Ok((Event::Anchor { .. }, _))));
        let Some(Ok((Event::Anchor { anchor_id, .. }, span))) = next else { return Ok(None) };
        let rest = &self.text[offset(span.start) + "&".len()..];
        let (name, after) = rest.split_at(rest.find(|next| !is_anchor_character(next)).unwrap_or(rest.len()));
        // YAML would read all of `&6&lShop` as a name, but such a name is always a text with colour codes.
        if after.starts_with(|next: char| !next.is_ascii_whitespace() && !",]}".contains(next)) {
            return Err(BuildError::at(span, SyntaxErrorKind::NeedsQuotes('&')));
        }
        Ok(Some((anchor_id, name, span.start.line())))
    }

    fn alias(&mut self, id: usize, span: Span, depth: usize) -> Result<Value, BuildError> {
        let anchor = self.anchors.get_mut(&id).ok_or(BuildError::at(span, SyntaxErrorKind::RecursiveAlias))?;
        anchor.if_unused = None;
        if depth + anchor.value.depth > MAX_DEPTH {
            Err(BuildError::at(span, SyntaxErrorKind::TooDeep))
        } else if !self.budget.spend(anchor.value.values, anchor.value.bytes) {
            Err(BuildError::at(span, SyntaxErrorKind::TooManyAliases))
        } else {
            Ok(anchor.value)
        }
    }

    fn list(&mut self, list: &mut Value, depth: usize) -> Result<Node, BuildError> {
        let mut items = Vec::new();
        loop {
            let (event, span) = self.next()?;
            if matches!(event, Event::SequenceEnd { .. }) {
                items.shrink_to_fit();
                return Ok(Node::List(items));
            }
            self.look_for_comment(&event, span, None);
            let item = self.value(event, span, depth)?;
            list.include(item);
            items.push(Child { node: item.node, line: span.start.line() });
        }
    }

    fn map(&mut self, map: &mut Value, depth: usize) -> Result<Node, BuildError> {
        let mut entries = Vec::new();
        loop {
            let (event, key_span) = self.next()?;
            if matches!(event, Event::MappingEnd { .. }) {
                entries.shrink_to_fit();
                return Ok(Node::Map(entries));
            }
            let key = self.key(event, key_span, depth)?;
            let (event, span) = self.next()?;
            self.look_for_comment(&event, span, Some(key_span));
            let value = self.value(event, span, depth)?;
            map.include(Value { bytes: value.bytes + key.len(), ..value });
            entries.push((key, Child { node: value.node, line: key_span.start.line() }));
        }
    }

    /// A key is always text, even if it is `null`.
    fn key(&mut self, event: Event<'a>, span: Span, depth: usize) -> Result<Text, BuildError> {
        let error = match &event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let key = self.share(written(value, style));
                if *anchor_id != 0 {
                    self.value(event, span, depth)?;
                }
                return Ok(key);
            }
            Event::Alias { anchor_id, .. } => {
                let value = self.alias(*anchor_id, span, depth)?;
                if let Node::Scalar(key) = &self.nodes[value.node] {
                    return Ok(key.clone());
                }
                SyntaxErrorKind::NeedsQuotes('*')
            }
            Event::SequenceStart { .. } => SyntaxErrorKind::NeedsQuotes('['),
            _ => SyntaxErrorKind::NeedsQuotes('{'),
        };
        Err(BuildError::at(span, error))
    }

    fn look_for_comment(&mut self, event: &Event, span: Span, key: Option<Span>) {
        let Event::Scalar { value, style: style @ ScalarStyle::Plain { .. }, .. } = event else { return };
        let value = written(value, style);
        let (end, line) = match (value, key) {
            ("", Some(key)) => (offset(key.end), key.end.line()),
            // An empty list item has no position of its own, so its whole line is checked.
            ("", None) => (self.text[..offset(span.start)].rfind('\n').map_or(0, |end| end + 1), span.start.line()),
            _ => (offset(span.end), span.end.line()),
        };
        self.lost_text.extend(lost_text::in_comment(value, &self.text[end..], line));
    }
}

/// The parser gives an omitted value the text `~`.
fn written<'a>(text: &'a str, style: &ScalarStyle) -> &'a str {
    if matches!(style, ScalarStyle::Plain { implicit: true, .. }) { "" } else { text }
}

fn full_name(tag: &Tag) -> String {
    [tag.handle(), tag.suffix()].concat()
}
