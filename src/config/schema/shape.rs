//! Describes the values that are allowed at one position in a file.

use std::ops::RangeInclusive;

use crate::yaml::spelling::same_key;

pub type Names = Vec<&'static str>;

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// Any value. Only `gatehouse check` validates it.
    Any,
    Boolean,
    Integer(RangeInclusive<i128>),
    Number,
    Text,
    Choice(Names),
    /// A list, or a single item without a list around it.
    List(Box<Shape>),
    /// A list that must be written as one.
    Array(Box<Shape>),
    /// A map whose keys the server owner chooses.
    Named(Box<Shape>),
    Section(Vec<Key>),
    /// A section for something that a plugin provides, so it has none of the `built_in` kinds as a key or as its
    /// `type`. Keys that are not listed have the shape `others`.
    Extension {
        built_in: Names,
        keys: Vec<Key>,
        others: Box<Shape>,
    },
    AnyOf(Vec<Shape>),
    /// One of the schema's definitions. These let a shape contain itself.
    Ref(&'static str),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    /// The first name is the documented one. A `#` in a name stands for a number.
    pub names: Names,
    pub shape: Shape,
}

/// Declares keys. Each has its names, separated by spaces, and the shape of its value.
pub fn keys(declared: impl IntoIterator<Item = (&'static str, Shape)>) -> Vec<Key> {
    declared.into_iter().map(|(names, shape)| Key { names: names.split_whitespace().collect(), shape }).collect()
}

/// Declares keys that have one name each, and the same shape.
pub fn each_with(shape: &Shape, names: &'static str) -> Vec<Key> {
    keys(names.split_whitespace().map(|name| (name, shape.clone())))
}

pub fn section(declared: impl IntoIterator<Item = (&'static str, Shape)>) -> Shape {
    Shape::Section(keys(declared))
}

/// One text, or a list of texts.
pub fn texts() -> Shape {
    Shape::Text.list()
}

impl Shape {
    pub fn list(self) -> Self {
        Self::List(self.into())
    }

    pub fn by_name(self) -> Self {
        Self::Named(self.into())
    }

    /// A list of these, or a map of them by name.
    pub fn collection(self) -> Self {
        self.clone().by_name().or(Self::Array(self.into()))
    }

    pub fn or(self, other: Self) -> Self {
        match self {
            same if same == other => same,
            Self::AnyOf(shapes) if shapes.contains(&other) => Self::AnyOf(shapes),
            Self::AnyOf(shapes) => Self::AnyOf([shapes, vec![other]].concat()),
            first => Self::AnyOf(vec![first, other]),
        }
    }

    /// Sets the shape of every key called `name` whose value is kept as a raw tree and compiled later.
    pub fn with(mut self, name: &str, shape: &Self) -> Self {
        self.fill(name, shape);
        self
    }

    fn fill(&mut self, name: &str, filling: &Self) {
        match self {
            Self::List(inner) | Self::Named(inner) => inner.fill(name, filling),
            Self::Section(keys) => {
                for key in keys {
                    match key.shape {
                        Self::Any if key.names[0] == name => key.shape = filling.clone(),
                        _ => key.shape.fill(name, filling),
                    }
                }
            }
            _ => {}
        }
    }

    /// Returns the key path of each section that has this key, without looking into definitions.
    pub fn sections_with(&self, name: &str) -> Vec<Names> {
        let under = |step, inner: &Self| {
            inner.sections_with(name).into_iter().map(move |path| [vec![step], path].concat()).collect::<Vec<_>>()
        };
        match self {
            Self::List(inner) | Self::Array(inner) => inner.sections_with(name),
            Self::Named(inner) => under("<name>", inner),
            Self::AnyOf(shapes) => shapes.iter().flat_map(|shape| shape.sections_with(name)).collect(),
            Self::Section(keys) => {
                let here = keys.iter().any(|key| same_key(key.names[0], name)).then(Vec::new);
                here.into_iter().chain(keys.iter().flat_map(|key| under(key.names[0], &key.shape))).collect()
            }
            _ => Vec::new(),
        }
    }
}
