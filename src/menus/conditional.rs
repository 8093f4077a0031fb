//! A setting that may depend on a condition.

use std::sync::Arc;

use super::Viewer;
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::yaml::tree::{Fields, Keys, Read, Tree};

#[derive(Debug, Default)]
pub enum Varying<T> {
    #[default]
    Unset,
    Fixed(T),
    Branch {
        condition: Option<Arc<Condition>>,
        allow: Box<Self>,
        deny: Box<Self>,
    },
}

type Reader<T> = fn(&Tree, &mut Compiler) -> Read<T>;

impl<T> Varying<T> {
    pub fn among(fields: &mut Fields, keys: Keys, compiler: &mut Compiler, read: Reader<T>) -> Read<Self> {
        Ok(fields.named(keys, |written| Self::compile(written, compiler, read))?.unwrap_or(Self::Unset))
    }

    pub fn compile(written: &Tree, compiler: &mut Compiler, read: Reader<T>) -> Read<Self> {
        match written.items() {
            [branch] if branch.is_branch() => Fields::whole(branch, |fields| {
                Ok(Self::Branch {
                    condition: Condition::among(fields, compiler)?,
                    allow: Self::among(fields, &["allow"], compiler, read)?.into(),
                    deny: Self::among(fields, &["deny"], compiler, read)?.into(),
                })
            }),
            _ => read(written, compiler).map(Self::Fixed),
        }
    }

    pub fn to(&self, viewer: &Viewer) -> Option<&T> {
        match self {
            Self::Unset => None,
            Self::Fixed(value) => Some(value),
            Self::Branch { condition, allow, deny } => {
                if viewer.allows(condition.as_ref()) { allow } else { deny }.to(viewer)
            }
        }
    }
}
