//! A model of LuckPerms for tests, which shares no code with the resolver.
//!
//! It works on keys and does the steps that LuckPerms' source does, with the default config: `ContextSetComparator`,
//! `NodeComparator`, `InheritanceGraph`, `PermissionHolder.exportPermissions`, the direct, regex and wildcard
//! processors, `MetaAccumulator` and `PrimaryGroupHolder.ParentsByWeight`.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use indexmap::IndexMap;
use regex::Regex;

pub type Contexts = BTreeSet<(&'static str, &'static str)>;

#[derive(Clone, Debug)]
pub struct Node {
    pub key: String,
    pub value: bool,
    pub contexts: Contexts,
    pub expiry: Option<i64>,
}

#[derive(Clone, Debug, Default)]
pub struct Data {
    pub groups: BTreeMap<&'static str, Vec<Node>>,
    pub user: Vec<Node>,
    pub stored_primary: &'static str,
}

pub struct Model {
    data: Data,
    contexts: Contexts,
}

fn compare(a: &Node, b: &Node) -> Ordering {
    let has = |node: &Node, key| node.contexts.iter().any(|context| context.0 == key);
    (has(a, "server").cmp(&has(b, "server")))
        .then(has(a, "world").cmp(&has(b, "world")))
        .then(a.contexts.len().cmp(&b.contexts.len()))
        .then(a.contexts.cmp(&b.contexts))
        .then(a.expiry.is_some().cmp(&b.expiry.is_some()))
        .then(b.expiry.cmp(&a.expiry))
        .then(b.key.cmp(&a.key))
        .then(b.value.cmp(&a.value))
}

fn expand(key: &str) -> Vec<String> {
    let (Some(open), Some(close)) = (key.find('{'), key.find('}')) else { return vec![key.to_owned()] };
    let choices = key[open + 1..close].split(',');
    choices.flat_map(|choice| expand(&format!("{}{choice}{}", &key[..open], &key[close + 1..]))).collect()
}

impl Model {
    /// Loads the data at time zero.
    pub fn new(mut data: Data, contexts: Contexts) -> Self {
        for nodes in data.groups.values_mut().chain([&mut data.user]) {
            nodes.retain(|node| node.expiry.is_none_or(|expiry| expiry > 0));
        }
        if !data.user.iter().any(|node| node.key.starts_with("group.") && node.value && node.contexts.is_empty()) {
            data.user.push(Node { key: "group.default".into(), value: true, contexts: Contexts::new(), expiry: None });
            data.stored_primary = "default";
        }
        for nodes in data.groups.values_mut().chain([&mut data.user]) {
            nodes.sort_by(|a, b| compare(b, a));
        }
        Self { data, contexts }
    }

    fn own<'a>(&self, nodes: &'a [Node]) -> Vec<&'a Node> {
        let is_satisfied = |node: &&Node| {
            let satisfied: HashSet<_> = node.contexts.intersection(&self.contexts).map(|context| context.0).collect();
            node.contexts.iter().all(|context| satisfied.contains(context.0))
        };
        nodes.iter().filter(is_satisfied).collect()
    }

    fn weight(&self, group: &str) -> i32 {
        let weights = self.data.groups[group].iter().filter_map(|node| node.key.strip_prefix("weight.")?.parse().ok());
        weights.max().unwrap_or(0)
    }

    fn parents<'a>(&self, nodes: &'a [Node]) -> Vec<&'a str> {
        let names =
            self.own(nodes).into_iter().filter(|node| node.value).filter_map(|node| node.key.strip_prefix("group."));
        names.filter(|name| self.data.groups.contains_key(name)).collect()
    }

    fn visit<'a>(&'a self, nodes: &'a [Node], primary: &str, seen: &mut HashSet<&'a str>, all: &mut Vec<&'a Node>) {
        all.extend(self.own(nodes));
        let mut parents = self.parents(nodes);
        parents.sort_by(|a, b| self.weight(b).cmp(&self.weight(a)).then((*b == primary).cmp(&(*a == primary))));
        for parent in parents {
            if seen.insert(parent) {
                self.visit(&self.data.groups[parent], "", seen, all);
            }
        }
    }

    fn inherited(&self) -> Vec<&Node> {
        let mut all = Vec::new();
        self.visit(&self.data.user, self.data.stored_primary, &mut HashSet::new(), &mut all);
        all
    }

    pub fn check(&self, permission: &str) -> Option<bool> {
        let mut map = IndexMap::new();
        for node in self.inherited() {
            map.entry(node.key.to_lowercase()).or_insert(node.value);
        }
        for node in self.inherited() {
            for key in expand(&node.key) {
                map.entry(key.to_lowercase()).or_insert(node.value);
            }
        }
        let by_regex = || {
            let matches = |key: &str| Regex::new(&format!("^{key}$")).unwrap().is_match(permission);
            map.iter().find(|(key, _)| key.strip_prefix("r=").is_some_and(matches)).map(|(_, value)| value)
        };
        let by_wildcard = || {
            let mut stem = permission;
            while let Some((shorter, _)) = stem.rsplit_once('.') {
                stem = shorter;
                if let Some(value) = map.get(&format!("{stem}.*")) {
                    return Some(value);
                }
            }
            map.get("*")
        };
        map.get(permission).or_else(by_regex).or_else(by_wildcard).copied()
    }

    /// The rest of each key that starts with `start` and is not cancelled, in the order of inheritance.
    fn accumulate(&self, start: &str) -> Vec<&str> {
        let mut seen = HashSet::new();
        let distinct = self.inherited().into_iter().filter(|node| seen.insert(&node.key) && node.value);
        distinct.filter_map(|node| node.key.strip_prefix(start)).collect()
    }

    pub fn meta(&self, key: &str) -> Option<&str> {
        self.accumulate(&format!("meta.{key}.")).first().copied()
    }

    pub fn prefix(&self) -> Option<&str> {
        let mut by_priority = BTreeMap::new();
        for (priority, text) in self.accumulate("prefix.").into_iter().filter_map(|rest| rest.split_once('.')) {
            by_priority.entry(priority.parse::<i32>().unwrap()).or_insert(text);
        }
        by_priority.into_values().next_back()
    }

    pub fn primary_group(&self) -> Option<&str> {
        let parents = self.parents(&self.data.user).into_iter();
        parents.reduce(|best, other| if self.weight(other) > self.weight(best) { other } else { best })
    }
}
