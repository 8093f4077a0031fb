//! The tree from which a client completes commands, and decides which arguments to sign.

use std::collections::VecDeque;

use super::tables::ArgumentKind;
use super::version::V1_19;
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Malformed, Version};

const TYPE_MASK: u8 = 0x03;
const LITERAL: u8 = 0x01;
const ARGUMENT: u8 = 0x02;
const EXECUTABLE: u8 = 0x04;
const REDIRECTS: u8 = 0x08;
const SUGGESTS: u8 = 0x10;
const GREEDY_PHRASE: i32 = 2;
const PHRASE: &str = "brigadier:string";

pub struct CommandTree<'a> {
    version: Version,
    nodes: Vec<Node<'a>>,
    root: usize,
}

#[derive(Clone, Default)]
struct Node<'a> {
    flags: u8,
    children: Vec<usize>,
    redirect: Option<usize>,
    /// The name is empty for the root.
    name: &'a str,
    argument: Option<Argument<'a>>,
    suggestions: Option<&'a str>,
}

#[derive(Clone, Copy)]
enum Argument<'a> {
    /// The type's id and properties, as the backend sent them.
    Typed { kind: ArgumentKind, bytes: &'a [u8] },
    /// The rest of the line, which is never signed.
    Rest,
}

impl<'a> CommandTree<'a> {
    pub fn empty(version: Version) -> Self {
        Self { version, nodes: vec![Node::default()], root: 0 }
    }

    /// Fails on a mod's argument type, whose length only that mod knows.
    pub fn decode(version: Version, body: &'a [u8]) -> Decoded<Self> {
        let (nodes, root) =
            read_all(body, |reader| Ok((reader.list(|node| Node::decode(version, node))?, reader.size()?)))?;
        let links = nodes.iter().flat_map(|node| node.children.iter().chain(&node.redirect)).chain([&root]);
        if links.max() >= Some(&nodes.len()) {
            return Err(Malformed::Invalid("a command node's index"));
        }
        Ok(Self { version, nodes, root })
    }

    pub fn commands(&self) -> impl Iterator<Item = &'a str> {
        self.nodes[self.root].children.iter().map(|&index| self.nodes[index].name)
    }

    /// Returns the commands that redirect to other commands, each with the path to its target.
    pub fn redirects(&self) -> Vec<(&'a str, Vec<&'a str>)> {
        const MAX_DEPTH: usize = 8;
        let mut parents = vec![None; self.nodes.len()];
        let mut pending = VecDeque::from([self.root]);
        while let Some(parent) = pending.pop_front() {
            for &child in
                self.nodes[parent].children.iter().filter(|&&child| self.nodes[child].flags & TYPE_MASK == LITERAL)
            {
                if parents[child].is_none() {
                    parents[child] = Some(parent);
                    pending.push_back(child);
                }
            }
        }
        let path = |target: usize| {
            let mut way: Vec<_> = std::iter::successors(Some(target), |&node| parents[node]).take(MAX_DEPTH).collect();
            (way.pop() == Some(self.root)).then(|| way.iter().rev().map(|&node| self.nodes[node].name).collect())
        };
        let commands = self.nodes[self.root].children.iter().map(|&index| &self.nodes[index]);
        commands.filter_map(|command| Some((command.name, path(command.redirect?)?))).collect()
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&str) -> bool) {
        let mut children = std::mem::take(&mut self.nodes[self.root].children);
        children.retain(|&index| keep(self.nodes[index].name));
        self.nodes[self.root].children = children;
    }

    /// Adds a command whose arguments the proxy completes, in place of any of the same name.
    pub fn insert(&mut self, name: &'a str) {
        self.retain(|other| other != name);
        let index = self.nodes.len();
        self.nodes.push(Node { flags: LITERAL | EXECUTABLE, children: vec![index + 1], name, ..Node::default() });
        self.nodes.push(Node {
            flags: ARGUMENT | EXECUTABLE | SUGGESTS,
            name: "arguments",
            argument: Some(Argument::Rest),
            suggestions: Some("minecraft:ask_server"),
            ..Node::default()
        });
        self.nodes[self.root].children.push(index);
    }

    /// Adds a command that accepts any arguments, unless the tree already has a command of that name.
    pub fn extend(&mut self, name: &'a str) {
        if !self.commands().any(|other| other == name) {
            self.insert(name);
        }
    }

    /// Declares the message arguments of the chosen commands as plain text, so that the client does not sign them.
    /// Returns whether there were any.
    pub fn unsign(&mut self, mut chosen: impl FnMut(&str) -> bool) -> bool {
        let mut had_message = false;
        let mut commands = self.nodes[self.root].children.clone();
        commands.retain(|&index| chosen(self.nodes[index].name));
        for index in self.reachable_from(commands, true) {
            let argument = &mut self.nodes[index].argument;
            if let Some(Argument::Typed { kind: ArgumentKind::Message, .. }) = argument {
                *argument = Some(Argument::Rest);
                had_message = true;
            }
        }
        had_message
    }

    pub fn packet(&self) -> Packet<Clientbound> {
        let phrase = self.version.table().arguments.iter().take_while(|kind| **kind != ArgumentKind::Phrase).count();
        let phrase = if self.version.since(V1_19) { Writer::new().size(phrase) } else { Writer::new().string(PHRASE) }
            .into_bytes();
        // A client would ignore the nodes of a hidden command, but a modified one could read them.
        let kept = self.reachable_from(vec![self.root], false);
        let new_index = |index: usize| kept.partition_point(|other| *other < index);
        let nodes = Writer::new().list(&kept, |body, &index| self.nodes[index].encode(body, &phrase, new_index));
        nodes.size(new_index(self.root)).packet(Clientbound::DeclareCommands)
    }

    /// Returns the sorted indexes of these nodes and of all nodes that are reachable from them.
    fn reachable_from(&self, mut pending: Vec<usize>, stops_at_root: bool) -> Vec<usize> {
        let mut is_reached = vec![false; self.nodes.len()];
        while let Some(index) = pending.pop() {
            let is_excluded = stops_at_root && index == self.root;
            if !is_excluded && !std::mem::replace(&mut is_reached[index], true) {
                pending.extend(self.nodes[index].children.iter().chain(&self.nodes[index].redirect));
            }
        }
        (0..self.nodes.len()).filter(|index| is_reached[*index]).collect()
    }
}

impl<'a> Node<'a> {
    fn decode(version: Version, reader: &mut Reader<'a>) -> Decoded<Self> {
        let flags = reader.u8()?;
        let is_argument = flags & TYPE_MASK == ARGUMENT;
        Ok(Self {
            flags,
            children: reader.list(Reader::size)?,
            redirect: (flags & REDIRECTS != 0).then(|| reader.size()).transpose()?,
            name: if flags & TYPE_MASK == 0 { "" } else { reader.string()? },
            argument: is_argument.then(|| Argument::decode(version, reader)).transpose()?,
            suggestions: (is_argument && flags & SUGGESTS != 0).then(|| reader.string()).transpose()?,
        })
    }

    fn encode(&self, body: Writer, phrase_type: &[u8], new_index: impl Fn(usize) -> usize) -> Writer {
        let body = body.u8(self.flags).list(&self.children, |body, &child| body.size(new_index(child)));
        let body = self.redirect.map(new_index).into_iter().fold(body, Writer::size);
        let body = body.when(self.flags & TYPE_MASK != 0, |body| body.string(self.name));
        let body = match self.argument {
            Some(Argument::Typed { bytes, .. }) => body.raw(bytes),
            Some(Argument::Rest) => body.raw(phrase_type).varint(GREEDY_PHRASE),
            None => body,
        };
        self.suggestions.into_iter().fold(body, Writer::string)
    }
}

impl<'a> Argument<'a> {
    fn decode(version: Version, reader: &mut Reader<'a>) -> Decoded<Self> {
        let kind = read_argument_kind(version, &mut { *reader })?;
        let bytes = reader.span(|reader| {
            read_argument_kind(version, reader)?;
            let bounds = |reader: &mut Reader| reader.u8().map(|present| (present & 0b11).count_ones() as usize);
            let length = match kind {
                ArgumentKind::Bare | ArgumentKind::Message => 0,
                ArgumentKind::Flags | ArgumentKind::Phrase => 1,
                ArgumentKind::Minimum => 4,
                ArgumentKind::Range32 => 4 * bounds(reader)?,
                ArgumentKind::Range64 => 8 * bounds(reader)?,
                ArgumentKind::Registry => reader.size()?,
            };
            reader.take(length).map(drop)
        })?;
        Ok(Self::Typed { kind, bytes })
    }
}

fn read_argument_kind(version: Version, reader: &mut Reader) -> Decoded<ArgumentKind> {
    const UNKNOWN: Malformed = Malformed::Invalid("a command argument's type");
    if version.since(V1_19) {
        return version.table().arguments.get(reader.size()?).copied().ok_or(UNKNOWN);
    }
    Ok(match reader.string()? {
        PHRASE => ArgumentKind::Phrase,
        "brigadier:float" | "brigadier:integer" => ArgumentKind::Range32,
        "brigadier:double" | "brigadier:long" => ArgumentKind::Range64,
        "minecraft:entity" | "minecraft:score_holder" | "minecraft:range" => ArgumentKind::Flags,
        "minecraft:resource" | "minecraft:resource_or_tag" => ArgumentKind::Registry,
        name if name == "brigadier:bool" || name.starts_with("minecraft:") => ArgumentKind::Bare,
        _ => return Err(UNKNOWN),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn an_inserted_command_replaces_its_namesake() {
        let mut tree = CommandTree::empty(Version::NEWEST);
        for name in ["server", "perm", "server"] {
            tree.insert(name);
        }
        let body = tree.packet().body;
        let read = CommandTree::decode(Version::NEWEST, &body).unwrap();
        assert_eq!(read.commands().collect::<Vec<_>>(), ["perm", "server"]);
        assert_eq!(read.packet().body, body);
    }

    #[test]
    fn a_link_out_of_the_tree_is_refused() {
        assert!(CommandTree::decode(Version::NEWEST, &[1, 0, 1, 5, 0]).is_err());
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn whatever_decodes_can_be_edited(noise in prop::collection::vec(0..4u8, 0..16)) {
            let decodes = |length: &usize| CommandTree::decode(Version::NEWEST, &noise[..*length]).is_ok();
            for length in (0..=noise.len()).filter(decodes) {
                let mut tree = CommandTree::decode(Version::NEWEST, &noise[..length]).unwrap();
                tree.unsign(|_| true);
                tree.insert("server");
                prop_assert_eq!(tree.commands().last(), Some("server"));
            }
        }
    }
}
