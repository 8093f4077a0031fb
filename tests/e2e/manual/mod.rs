//! The README and the manual: their examples load, their links lead somewhere, and their guides work.

mod examples;
mod guides;
mod links;
mod page;
mod reader;
mod troubleshooting;
