//! The dashboard's menu editor.

pub mod files;
mod preview;
