//! A setting that may depend on a condition.

use std::sync::Arc;

use super::Viewer;
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::yaml::tree::{Fields, Keys, ParseResult, Tree};

#[derive(Debug, Default)]
pub enum Conditional<T> {
    #[default]
    Unset,
    Fixed(T),
    Branch {
        condition: Option<Arc<Condition>>,
        allow: Box<Self>,
        deny: Box<Self>,
    },
}

type Reader<T> = fn(&Tree, &mut Compiler) -> ParseResult<T>;

impl<T> Conditional<T> {
    pub fn from_fields(fields: &mut Fields, keys: Keys, compiler: &mut Compiler, read: Reader<T>) -> ParseResult<Self> {
        Ok(fields.named(keys, |raw| Self::compile(raw, compiler, read))?.unwrap_or(Self::Unset))
    }

    pub fn compile(raw: &Tree, compiler: &mut Compiler, read: Reader<T>) -> ParseResult<Self> {
        match raw.items() {
            [branch] if branch.is_branch() => Fields::whole(branch, |fields| {
                Ok(Self::Branch {
                    condition: Condition::from_fields(fields, compiler)?,
                    allow: Self::from_fields(fields, &["allow"], compiler, read)?.into(),
                    deny: Self::from_fields(fields, &["deny"], compiler, read)?.into(),
                })
            }),
            _ => read(raw, compiler).map(Self::Fixed),
        }
    }

    pub fn resolve(&self, viewer: &Viewer) -> Option<&T> {
        match self {
            Self::Unset => None,
            Self::Fixed(value) => Some(value),
            Self::Branch { condition, allow, deny } => {
                if viewer.allows(condition.as_ref()) { allow } else { deny }.resolve(viewer)
            }
        }
    }
}
