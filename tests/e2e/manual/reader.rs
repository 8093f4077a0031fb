//! Follows a guide as its reader would, starting in an empty folder.
//!
//! The guide's code blocks say what to do. A `yaml` block is pasted into its file, an `sh` block is run in the folder,
//! and a `console` block is run in the proxy. A `text` block is a message that someone must see, in which `…` stands
//! for any text.

use std::collections::VecDeque;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use super::page::{CodeBlock, Page, paste};
use crate::harness::*;

const RELOADED: &str = "Reloaded the config";

pub struct Reader<'a> {
    page: Page,
    proxy: Option<Proxy>,
    folder: Arc<TempDir>,
    sessions: SessionServer,
    /// The guides put the lobby on port 25566, and the other server on 25567.
    backends: [&'a Backend; 2],
    /// Addresses and paths from the guide, each with what this test uses instead.
    replacements: Vec<(String, String)>,
    /// The blocks that have not been followed or seen yet.
    remaining: VecDeque<CodeBlock>,
}

impl<'a> Reader<'a> {
    pub fn of(guide: &str, backends: [&'a Backend; 2]) -> Self {
        let page = Page::read(&format!("docs/guides/{guide}.md"));
        let addresses = ["127.0.0.1:25566", "127.0.0.1:25567"].into_iter().zip(backends);
        Self {
            // The test's backends stand in for the reader's, so nothing reads a `server.properties`.
            remaining: page.blocks.iter().filter(|block| block.language != "properties").cloned().collect(),
            replacements: addresses.map(|(written, backend)| (written.into(), backend.address.to_string())).collect(),
            backends,
            page,
            proxy: None,
            folder: tempfile::tempdir().unwrap().into(),
            sessions: SessionServer::start(),
        }
    }

    pub fn replacing(mut self, written: &str, own: &str) -> Self {
        assert!(self.page.blocks.iter().any(|block| block.text.contains(written)), "the guide has no {written:?}");
        self.replacements.push((written.into(), own.into()));
        self
    }

    pub fn proxy(&self) -> &Proxy {
        self.proxy.as_ref().expect("the guide has not started the proxy")
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Does what the blocks under this heading say, up to the next message. Returns what the commands printed.
    #[track_caller]
    pub fn follow(&mut self, heading: &str) -> String {
        let is_due = |block: &mut CodeBlock| block.heading.ends_with(heading) && block.language != "text";
        let has_started = self.remaining.front_mut().is_some_and(is_due);
        assert!(has_started, "the next block is {:?}", self.remaining.front());
        let mut printed = String::new();
        while let Some(block) = self.remaining.pop_front_if(is_due) {
            let text = self.replacements.iter().fold(block.text.clone(), |text, (old, new)| text.replace(old, new));
            match block.language.as_str() {
                "yaml" => self.save(block.file().unwrap(), &text),
                "sh" => printed.extend(text.lines().map(|line| self.run(line))),
                "console" => printed.extend(text.lines().map(|line| self.proxy().ctl(line))),
                _ => panic!("this block cannot be followed: {block:?}"),
            }
        }
        printed
    }

    /// Pastes text into a file, and waits for a running proxy to reload it.
    pub fn save(&self, file: &str, text: &str) {
        let reloads = || self.proxy.as_ref().map(|proxy| proxy.lines_with(RELOADED));
        let before = reloads();
        paste(&self.folder().join(file), text);
        eventually(&format!("the proxy reloaded {file}"), || before.is_none() || reloads() > before);
    }

    /// Runs a line in the terminal, and returns what it printed.
    pub fn run(&mut self, line: &str) -> String {
        let words: Vec<_> = line.split_whitespace().collect();
        match words[..] {
            ["gatehouse"] => {
                self.start_proxy();
                String::new()
            }
            ["gatehouse", ref arguments @ ..] => {
                let (status, printed) = run(self.folder(), arguments);
                assert_eq!(status, Some(0), "{line}: {printed}");
                printed
            }
            _ => panic!("{line:?} is not a command of the proxy"),
        }
    }

    /// Starts the proxy on loopback with the mock session server, and gives its new secret to the backends.
    fn start_proxy(&mut self) {
        self.save("proxy.yml", &format!("listeners: {{ bind: 127.0.0.1:0 }}\nsession-server: {}", self.sessions.url));
        self.proxy = Some(Proxy::start_in(self.folder.clone(), self.sessions.clone()));
        let secret = fs::read_to_string(self.folder().join("forwarding.secret")).unwrap().leak().trim();
        for backend in self.backends {
            backend.set_behaviour(|behaviour| behaviour.secret = secret);
        }
    }

    /// Joins a player, and waits until the player is in the lobby.
    pub fn join(&self, name: &str) -> (Client, Arc<BackendSession>) {
        let client = self.proxy().join(name, NEWEST);
        let session = client.arrives_on(self.backends[0]);
        client.sync();
        (client, session)
    }

    /// Types a command that the guide's text gives.
    #[track_caller]
    pub fn types(&self, client: &Client, command: &str) {
        assert!(self.page.prose.contains(&format!("`{command}`")), "the guide does not mention {command}");
        client.command(&command[1..]);
    }

    #[track_caller]
    pub fn next_message(&mut self) -> QuotedMessage {
        let block = self.remaining.pop_front().expect("the guide has ended");
        assert_eq!(block.language, "text", "the next block is {block:?}");
        QuotedMessage(block.text.trim().into())
    }

    #[track_caller]
    pub fn finish(self) {
        assert!(self.remaining.is_empty(), "the test skipped {:#?}", self.remaining);
    }
}

/// A message that the guide says will appear.
pub struct QuotedMessage(String);

impl QuotedMessage {
    fn is_part_of(&self, text: &str) -> bool {
        self.0.split('…').try_fold(text, |rest, part| Some(rest.split_once(part)?.1)).is_some()
    }

    #[track_caller]
    pub fn is_in(&self, printed: &str) {
        assert!(printed.lines().any(|line| self.is_part_of(line)), "{:?} is not in {printed:?}", self.0);
    }

    /// Waits for the message, and discards all the client's messages up to it.
    #[track_caller]
    pub fn is_seen_by(&self, client: &Client) {
        client.until(&self.0, |game| {
            let index = game.told.iter().position(|told| self.is_part_of(told))?;
            game.told.drain(..=index).next_back()
        });
    }
}
