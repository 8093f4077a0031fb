//! A world's `reset` section, and how much of a server one reset covers.

use std::path::Path;
use std::{fmt, io};

use serde::Deserialize;

use super::disk::fail;
use super::{Schedule, layout};
use crate::yaml::InvalidValue;
use crate::yaml::duration::Period;

const REGION_BLOCKS: f64 = 512.0;
const REGION_CHUNKS: i32 = 32;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct ResetSettings {
    pub schedule: Option<Schedule>,
    /// How long before a scheduled reset its players are told.
    pub warnings: Vec<Period>,
    /// How long a reset that an admin starts can still be aborted.
    pub countdown: Period,
    pub backup: bool,
    pub auto_resume: bool,
    pub regions: Regions,
}

impl Default for ResetSettings {
    fn default() -> Self {
        let warnings = [300, 60, 10].map(Period::seconds).into();
        Self {
            schedule: None,
            warnings,
            countdown: Period::seconds(10),
            backup: true,
            auto_resume: true,
            regions: Regions::default(),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Regions {
    /// Whether a reset covers only the listed regions.
    pub enabled: bool,
    pub reset_on_add: bool,
    pub list: Vec<RegionId>,
}

/// The numbers in a region file's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegionId(pub i32, pub i32);

impl RegionId {
    pub fn around(x: f64, z: f64) -> Self {
        Self((x / REGION_BLOCKS).floor() as i32, (z / REGION_BLOCKS).floor() as i32)
    }

    /// Returns the region of a region file, or of the `.mcc` file of an oversized chunk.
    pub(super) fn of_file(path: &Path) -> Option<Self> {
        match path.file_name()?.to_str()?.split('.').collect::<Vec<_>>()[..] {
            ["r", x, z, _] => Some(Self(x.parse().ok()?, z.parse().ok()?)),
            ["c", x, z, "mcc"] => Some(Self(
                x.parse::<i32>().ok()?.div_euclid(REGION_CHUNKS),
                z.parse::<i32>().ok()?.div_euclid(REGION_CHUNKS),
            )),
            _ => None,
        }
    }
}

impl std::str::FromStr for RegionId {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let bare = text.trim().trim_start_matches("r.").trim_end_matches(".mca");
        match bare.split([',', ' ', '.', ':']).filter(|part| !part.is_empty()).map(str::parse).collect::<Vec<_>>()[..] {
            [Ok(x), Ok(z)] => Ok(Self(x, z)),
            _ => Err(InvalidValue::new(
                text,
                "a region",
                "Put the numbers of its file in quotes, such as \"0,-1\" for r.0.-1.mca.",
            )),
        }
    }
}

crate::yaml::deserialize_from_str!(RegionId);

impl fmt::Display for RegionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.0, self.1)
    }
}

/// The part of a server that one reset covers.
#[derive(Clone, Debug)]
pub struct ResetScope {
    /// `None` for the whole server.
    pub dimension: Option<String>,
    /// An empty list means everything. If `dimension` is `None`, the regions are in the overworld.
    pub regions: Vec<RegionId>,
}

impl ResetScope {
    pub fn is_whole_server(&self) -> bool {
        self.dimension.is_none() && self.regions.is_empty()
    }

    /// Fails if the server's folder is missing, or the dimension has no terrain on disk.
    pub fn check(&self, server: &Path) -> io::Result<()> {
        fs_err::metadata(server)?;
        match &self.dimension {
            Some(dimension) if layout::dimension(server, dimension)?.is_empty() => fail(format!(
                "{} has no terrain for {dimension}; nobody has been there yet, or the name is wrong",
                server.display()
            )),
            _ => Ok(()),
        }
    }
}
