//! Measures the real binary's backups of a 2 GB world against `tar czf`. `docs/performance.md` has the method and
//! the figures.

use std::fs;
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const SECTOR: usize = 4096;
const CHUNKS: usize = 1024;
/// Each chunk takes two sectors, which makes a region file 8 MiB.
const CHUNK_SECTORS: usize = 2;
const REGIONS: usize = 256;
/// A backup rereads any file that changed within two seconds of the previous backup.
const SETTLING: Duration = Duration::from_millis(2100);

/// Builds a chunk: its length, its compression type, incompressible bytes like zlib's output, and padding.
fn chunk() -> Vec<u8> {
    let length = fastrand::usize(SECTOR..CHUNK_SECTORS * SECTOR - 5);
    let mut bytes = vec![0; CHUNK_SECTORS * SECTOR];
    bytes[..4].copy_from_slice(&(length as u32 + 1).to_be_bytes());
    bytes[4] = 2;
    fastrand::fill(&mut bytes[5..5 + length]);
    bytes
}

fn region_file(folder: &Path, region: usize) -> fs::File {
    let path = folder.join(format!("servers/mine/world/region/r.{}.{}.mca", region / 16, region % 16));
    fs::OpenOptions::new().create(true).truncate(false).write(true).open(path).unwrap()
}

fn make_world(folder: &Path) {
    fs::create_dir_all(folder.join("servers/mine/world/region")).unwrap();
    fs::write(folder.join("proxy.yml"), "servers: { mine: { process: { command: none, port: 1 } } }").unwrap();
    let location = |index| (((2 + index * CHUNK_SECTORS) << 8 | CHUNK_SECTORS) as u32).to_be_bytes();
    for region in 0..REGIONS {
        let header = (0..CHUNKS).flat_map(location).chain([0; SECTOR]).collect();
        let parts: Vec<Vec<u8>> = [header].into_iter().chain((0..CHUNKS).map(|_| chunk())).collect();
        region_file(folder, region).write_all(&parts.concat()).unwrap();
    }
}

/// Rewrites 1% of the world's chunks and their timestamps, all within the first `regions` region files.
fn change(folder: &Path, regions: usize) {
    for place in fastrand::choose_multiple(0..regions * CHUNKS, REGIONS * CHUNKS / 100) {
        let mut file = region_file(folder, place / CHUNKS);
        let index = place % CHUNKS;
        for (offset, bytes) in [
            (SECTOR + 4 * index, fastrand::u32(..).to_be_bytes().into()),
            ((2 + index * CHUNK_SECTORS) * SECTOR, chunk()),
        ] {
            file.seek(SeekFrom::Start(offset as u64)).and_then(|_| file.write_all(&bytes)).unwrap();
        }
    }
}

fn size(path: &Path) -> f64 {
    let files = walkdir::WalkDir::new(path).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    files.map(|file| file.path().metadata().unwrap().len() as f64).sum()
}

struct Cost {
    seconds: f64,
    megabytes: f64,
    /// The peak memory in megabytes, or zero if the system does not report it.
    memory: f64,
}

fn measure(folder: &Path, program: &str, arguments: &str, output: &str) -> Cost {
    // Flush earlier writes, so that they do not count against this measurement.
    Command::new("sync").status().unwrap();
    std::thread::sleep(SETTLING);
    let before = size(&folder.join(output));
    let start = Instant::now();
    let mut memory = 0.0;
    let mut child =
        Command::new(program).args(arguments.split(' ')).current_dir(folder).stdout(Stdio::null()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
        memory = peak.map_or(memory, |kilobytes| kilobytes / 1e3);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success());
    Cost { seconds: start.elapsed().as_secs_f64(), megabytes: (size(&folder.join(output)) - before) / 1e6, memory }
}

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let folder = folder.path();
    let gatehouse = |arguments| measure(folder, env!("CARGO_BIN_EXE_gatehouse"), arguments, "backups");
    let show = |name: &str, cost: &Cost, other: &Cost| {
        let speed = other.seconds / cost.seconds;
        let space = 100.0 * cost.megabytes / other.megabytes;
        let Cost { seconds, megabytes, memory } = cost;
        println!(
            "{name:44} {seconds:6.2} s {speed:5.1}× as fast {megabytes:7.1} MB {space:5.1}% {memory:4.0} MB of memory"
        );
    };
    fastrand::seed(1);
    make_world(folder);
    println!("The world is {:.0} MB.", size(&folder.join("servers")) / 1e6);
    let tar = measure(folder, "tar", "czf world.tar.gz servers/mine/world", "world.tar.gz");
    show("tar czf", &tar, &tar);
    let first = gatehouse("backup make");
    show("first backup, against tar", &first, &tar);
    for regions in [REGIONS / 32, REGIONS] {
        change(folder, regions);
        show(&format!("1% changed in {regions} files, against the first"), &gatehouse("backup make"), &first);
    }
    gatehouse("backup verify 1");
}
