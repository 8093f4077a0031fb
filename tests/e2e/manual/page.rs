//! A Markdown page, split into its headings, code blocks and prose.

use std::fs;
use std::path::{Path, PathBuf};

pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub struct Page {
    /// The path inside the checkout.
    pub name: String,
    pub headings: Vec<String>,
    pub blocks: Vec<CodeBlock>,
    /// Everything outside the code blocks.
    pub prose: String,
}

#[derive(Clone, Debug)]
pub struct CodeBlock {
    /// The heading that the block is under.
    pub heading: String,
    pub line: usize,
    pub language: String,
    pub text: String,
}

impl Page {
    pub fn read(name: &str) -> Self {
        let text = fs::read_to_string(checkout().join(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        let mut page = Self { name: name.into(), headings: Vec::new(), blocks: Vec::new(), prose: String::new() };
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next() {
            if let Some((indent, language)) = line.split_once("```").filter(|(indent, _)| indent.trim().is_empty()) {
                let inside = lines.by_ref().map(|(line, _)| line).take_while(|line| line.trim() != "```");
                page.blocks.push(CodeBlock {
                    heading: page.headings.last().cloned().unwrap_or_default(),
                    line: number,
                    language: language.into(),
                    text: inside.map(|line| format!("{}\n", line.strip_prefix(indent).unwrap_or(line))).collect(),
                });
                continue;
            }
            if line.starts_with('#') {
                page.headings.push(line.trim_start_matches('#').trim().into());
            }
            page.prose += &format!("{line}\n");
        }
        page
    }

    /// Returns the README and every page under `docs/`.
    pub fn all() -> Vec<Self> {
        let mut pages = vec![Self::read("README.md")];
        let mut folders = vec![PathBuf::from("docs")];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(checkout().join(&folder)).unwrap() {
                let path = folder.join(entry.unwrap().file_name());
                if checkout().join(&path).is_dir() {
                    folders.push(path);
                } else if path.extension().is_some_and(|extension| extension == "md") {
                    pages.push(Self::read(&path.to_string_lossy().replace('\\', "/")));
                }
            }
        }
        pages
    }
}

impl CodeBlock {
    /// Returns the file that the block goes in, which a comment on its first line names.
    pub fn file(&self) -> Option<&str> {
        let (comment, extension) = match self.language.as_str() {
            "yaml" => ("# ", ".yml"),
            "js" => ("// ", ".js"),
            _ => return None,
        };
        self.text.lines().next()?.strip_prefix(comment).filter(|name| name.ends_with(extension) && !name.contains(' '))
    }
}

/// Pastes an example into a file as the manual says to: each of its sections replaces the file's section of that name.
pub fn paste(path: &Path, example: &str) {
    let replaced: Vec<_> = example.lines().filter_map(section_name).collect();
    let old = fs::read_to_string(path).unwrap_or_default();
    let mut is_replaced = false;
    let kept = old.lines().filter(|line| {
        is_replaced = section_name(line).map_or(is_replaced, |name| replaced.contains(&name));
        !is_replaced
    });
    let new: String = kept.chain(example.lines()).map(|line| format!("{line}\n")).collect();

    // A running proxy must not see a half-written file.
    let draft = path.with_file_name(".draft");
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&draft, new).unwrap();
    fs::rename(draft, path).unwrap();
}

fn section_name(line: &str) -> Option<&str> {
    line.split_once(':').map(|(key, _)| key).filter(|key| key.starts_with(char::is_alphabetic))
}
