//! Progress on the advancements that some rule names.

use std::collections::HashMap;

use crate::protocol::game::short_name;
use crate::protocol::version::{V1_20, V1_20_2, V1_21_5, V26_3};
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Version};

#[derive(Default)]
pub struct Advancements {
    by_name: HashMap<String, Advancement>,
    /// An unreadable advancement hides all later ones, until the server resets the advancements.
    pub is_unreadable: bool,
}

#[derive(Default)]
struct Advancement {
    /// Each requirement is met by any one of its criteria.
    requirements: Vec<Vec<String>>,
    met: Vec<String>,
}

impl Advancements {
    /// A server sends only the advancements that the player can see, so a missing one counts as not started.
    pub fn progress(&self, name: &str) -> Option<f64> {
        let share = |Advancement { requirements, met }: &Advancement| {
            let done = requirements.iter().filter(|criteria| criteria.iter().any(|criterion| met.contains(criterion)));
            done.count() as f64 / requirements.len().max(1) as f64
        };
        (!self.is_unreadable).then(|| self.by_name.get(name).map_or(0.0, share))
    }

    pub fn observe(&mut self, version: Version, body: &[u8], wanted: &[String]) -> Decoded<()> {
        self.read(version, Reader::new(body), wanted).inspect_err(|_| self.is_unreadable = true)
    }

    fn read(&mut self, version: Version, mut reader: Reader, wanted: &[String]) -> Decoded<()> {
        if reader.bool()? {
            *self = Self::default();
        }
        for _ in 0..reader.size()? {
            let (name, _parent) = (short_name(reader.string()?), reader.optional(Reader::string)?);
            reader.optional(|display| skip_display(version, display))?;
            let _criteria = (!version.since(V1_20_2)).then(|| reader.list(Reader::string)).transpose()?;
            let requirements =
                reader.list(|criteria| criteria.list(|criterion| criterion.string().map(str::to_owned)))?;
            let _telemetry_and_place =
                reader.take(if version.since(V26_3) { 9 } else { version.since(V1_20).into() })?;
            if wanted.iter().any(|each| each == name) {
                self.by_name.entry(name.to_owned()).or_default().requirements = requirements;
            }
        }
        reader.list(Reader::string)?.into_iter().for_each(|name| drop(self.by_name.remove(short_name(name))));
        for _ in 0..reader.size()? {
            let name = short_name(reader.string()?);
            let criteria = reader.list(|criterion| Ok((criterion.string()?, criterion.optional(Reader::i64)?)))?;
            if let Some(advancement) = self.by_name.get_mut(name) {
                advancement.met =
                    criteria.into_iter().filter_map(|(criterion, when)| when.map(|_| criterion.to_owned())).collect();
            }
        }
        let _shows_toasts = reader.take(version.since(V1_21_5).into())?;
        reader.finish()
    }
}

fn skip_display(version: Version, reader: &mut Reader) -> Decoded<()> {
    let _title_and_description = (reader.text(version)?, reader.text(version)?);
    version.game().icon.skip(reader, &version.game().layouts)?;
    let (_frame, has_background) = (reader.varint()?, reader.i32()? & 1 == 1);
    has_background.then(|| reader.string()).transpose()?;
    reader.take(if version.since(V26_3) { 0 } else { 8 }).map(drop)
}
