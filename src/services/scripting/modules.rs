//! What a plugin can import: its own files, `gatehouse`, and the plugins that it depends on. Nothing is read from disk.

use std::collections::HashMap;
use std::sync::Arc;

use rquickjs::loader::{ImportAttributes, Loader, Resolver};
use rquickjs::module::Declared;
use rquickjs::{Ctx, Exception, Module};
use serde_json::json;

use super::wire::Exports;
use crate::config::plugins::Package;

pub const RUNTIME_PREFIX: &str = "gatehouse:";
pub const MAIN: &str = "gatehouse:main.js";
const DEPENDENCY_PREFIX: &str = "gatehouse:plugin/";
const RUNTIME: [(&str, &str); 9] = [
    ("api.js", include_str!("runtime/api.js")),
    ("commands.js", include_str!("runtime/commands.js")),
    ("host.js", include_str!("runtime/host.js")),
    ("main.js", include_str!("runtime/main.js")),
    ("players.js", include_str!("runtime/players.js")),
    ("registry.js", include_str!("runtime/registry.js")),
    ("store.js", include_str!("runtime/store.js")),
    ("text.js", include_str!("runtime/text.js")),
    ("timers.js", include_str!("runtime/timers.js")),
];

/// The exports of each dependency, by plugin ID.
pub type Imports = HashMap<String, Exports>;

/// Resolves and loads a plugin's modules. Each module is named after its file path, so that errors show the path.
#[derive(Clone)]
pub struct Modules {
    pub package: Arc<Package>,
    pub imports: Arc<Imports>,
}

impl Modules {
    pub fn entry(&self) -> String {
        self.name_of(&self.package.entry).unwrap_or_default()
    }

    fn name_of(&self, file: &str) -> Option<String> {
        self.package.files.get(file).map(|source| source.path.display().to_string())
    }

    fn file_of(&self, name: &str) -> Option<&str> {
        self.package.files.keys().map(String::as_str).find(|file| self.name_of(file).as_deref() == Some(name))
    }

    fn relative(&self, base: &str, specifier: &str) -> Option<String> {
        let mut parts: Vec<_> = self.file_of(base).unwrap_or(&self.package.entry).split('/').collect();
        parts.pop();
        for part in specifier.split('/').filter(|part| *part != ".") {
            if part == ".." { _ = parts.pop()? } else { parts.push(part) }
        }
        ["", ".js", "/index.js"].iter().find_map(|ending| self.name_of(&(parts.join("/") + ending)))
    }

    fn source(&self, name: &str) -> Option<String> {
        if let Some(plugin) = name.strip_prefix(DEPENDENCY_PREFIX) {
            return self.imports.get(plugin).map(|exports| dependency_stub(plugin, exports));
        }
        if let Some(name) = name.strip_prefix(RUNTIME_PREFIX) {
            return RUNTIME.iter().find(|(each, _)| *each == name).map(|(_, source)| (*source).into());
        }
        let text = &self.package.files[self.file_of(name)?].text;
        let is_data = name.to_lowercase().ends_with(".json");
        Some(if is_data { format!("export default JSON.parse({})", json!(text)) } else { text.to_string() })
    }
}

/// Generates the module for a dependency. Its functions call the running instance of that plugin, and its other values
/// are copies.
fn dependency_stub(plugin: &str, exports: &Exports) -> String {
    let calls = exports.functions.iter().map(|name| {
        (name, format!("(...args) => request('import', {{ plugin: {}, name: {}, args }})", json!(plugin), json!(name)))
    });
    let values = exports.values.iter().map(|(name, value)| (name, value.to_string()));
    let lines = calls.chain(values).enumerate().map(|(index, (name, value))| {
        format!("const export{index} = {value}\nexport {{ export{index} as {} }}\n", json!(name))
    });
    ["import { request } from './host.js'\n".to_owned()].into_iter().chain(lines).collect()
}

impl Resolver for Modules {
    fn resolve<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        base: &str,
        specifier: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> rquickjs::Result<String> {
        let found = match specifier {
            _ if specifier == MAIN || specifier == self.entry() => Ok(specifier.into()),
            _ if base.starts_with(RUNTIME_PREFIX) => Ok(specifier.replacen("./", RUNTIME_PREFIX, 1)),
            "gatehouse" => Ok(format!("{RUNTIME_PREFIX}api.js")),
            _ if specifier.starts_with('.') => self.relative(base, specifier).ok_or("the plugin has no such file"),
            _ if self.imports.contains_key(specifier) => Ok(format!("{DEPENDENCY_PREFIX}{specifier}")),
            _ => Err("add it to the plugin's `dependencies`"),
        };
        found.or_else(|why| {
            let line = self.source(base).unwrap_or_default().lines().position(|line| line.contains(specifier));
            let error = Exception::from_message(ctx.clone(), &format!("`{specifier}` cannot be imported: {why}"))?;
            error.set("stack", format!("at {base}:{}:1", line.unwrap_or(0) + 1))?;
            Err(error.throw())
        })
    }
}

impl Loader for Modules {
    fn load<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        name: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> rquickjs::Result<Module<'js, Declared>> {
        Module::declare(ctx.clone(), name, self.source(name).ok_or_else(|| rquickjs::Error::new_loading(name))?)
    }
}
