use std::io::Write;

use super::*;

fn with_map(settings: &str) -> Offline {
    let offline = Offline::new(
        Setup::new(settings).file("archives/map/level.dat", "level").file("archives/map/deep/név 1.txt", "text"),
        &[],
    );
    offline
        .shell("cd archives/map; head -c 200000 /dev/urandom > r.0.0.mca; ln -s ../level.dat deep/link; touch empty");
    offline
}

/// Writes a tar file without validating it. Each entry is a name, a kind, and its content or link target.
fn write_tar(path: &Path, entries: &[(&str, tar::EntryType, &str)]) {
    let mut archive = tar::Builder::new(fs::File::create(path).unwrap());
    for (name, kind, value) in entries {
        let mut header = tar::Header::new_gnu();
        let content = if kind.is_symlink() || kind.is_hard_link() { "" } else { value };
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_link_name_literal(if content.is_empty() { value } else { "" }).unwrap();
        header.set_entry_type(*kind);
        header.set_size(content.len() as u64);
        header.set_mode(0o644);
        header.set_cksum();
        archive.append(&header, content.as_bytes()).unwrap();
    }
}

#[test]
fn gnu_tar_unzip_and_xz_read_ours_and_we_read_theirs() {
    let offline = with_map("");
    let map = contents(&offline.path("archives/map"));
    for (ending, unpack, pack) in [
        ("zip", "unzip -q", "zip -qry"),
        ("tar", "tar -xf", "tar --format=pax -cf"),
        ("tar.gz", "tar -xzf", "tar -czf"),
        ("TGZ", "tar -xzf", "tar -czf"),
        ("tar.xz", "tar -xJf", "tar -cJf"),
    ] {
        offline.run(&format!("ze compress archives/map archives/ours.{ending}"));
        offline.shell(&format!("cd archives; rm -rf a b; {pack} theirs.{ending} map; mkdir a; cd a; LC_ALL=C.UTF-8 {unpack} ../ours.{ending}"));
        offline.run(&format!("ze extract archives/theirs.{ending} archives/b --all"));
        assert_eq!(
            ["a", "b"].map(|folder| contents(&offline.path(&format!("archives/{folder}/map")))),
            [map.clone(), map.clone()],
            "{ending}"
        );
    }
    offline.shell("cd archives; cp theirs.zip app.jar; gzip -k app.jar");
    offline.run("ze compress archives/app.jar.gz archives/app.jar.gz.xz");
    offline.shell("cd archives; xz -dc app.jar.gz.xz | cmp - app.jar.gz");
    for (flags, file) in [("", "app.jar.gz"), ("--until JAR ", "app.jar"), ("--all ", "map")] {
        offline.run(&format!("ze extract {flags}archives/app.jar.gz.xz archives/out"));
        assert_eq!(offline.shell("ls -A archives/out; rm -r archives/out"), format!("{file}\n"));
    }
}

#[test]
fn rar_files_of_both_generations_are_extracted() {
    let offline = with_map("");
    for version in [rars::ArchiveVersion::Rar29, rars::ArchiveVersion::Rar50] {
        let mut builder = rars::Builder::new(version);
        builder.add_bytes(b"map/level.dat".to_vec(), "level".repeat(99).into_bytes(), None, None).unwrap();
        fs::write(offline.path("archives/map.rar"), builder.to_bytes().unwrap()).unwrap();
        offline.run("ze extract archives/map.rar archives/out");
        assert_eq!(offline.shell("cat archives/out/map/level.dat; rm -r archives/out"), "level".repeat(99));
    }
    offline.refuses("ze compress archives/map archives/new.rar", "can only be extracted");
}

#[test]
fn pack200_goes_through_the_jdk_s_tool_or_says_that_there_is_none() {
    let offline = with_map("");
    offline.shell("cd archives; zip -qr app.jar map; mkdir -p ../jdk/bin; cd ../jdk/bin; printf '#!/bin/sh\\n/bin/cp \"$3\" \"$2\"' > pack200; printf '#!/bin/sh\\n/bin/cp \"$1\" \"$2\"' > unpack200; chmod +x *");
    let with_jdk = |home: &str, line: &str| {
        let output = gatehouse(offline.0.path())
            .env("JAVA_HOME", offline.path(home))
            .env("PATH", "")
            .args(line.split(' '))
            .output()
            .unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    let packing = "ze compress archives/app.jar archives/app.jar.pack.xz";
    assert!(with_jdk("none", packing).contains("Pack200 needs the tool pack200"));
    with_jdk("jdk", packing);
    with_jdk("jdk", "ze extract --until jar archives/app.jar.pack.xz archives/out");
    offline.shell("cmp archives/app.jar archives/out/app.jar");
}

#[test]
fn no_name_link_or_size_gets_past_the_roots_and_limits() {
    use tar::EntryType::{Fifo, GNULongName, Link, Regular, Symlink};
    let offline = with_map("archives: { roots: [archives], max-size: 2 MB, max-entries: 20 }");
    offline.shell("mkdir outside archives/out; echo secret > outside/file; ln -s ../outside archives/door; ln -s ../../outside archives/out/door");
    let before = || ["outside", "archives/out"].map(|folder| contents(&offline.path(folder)));
    let untouched = before();
    let absolute = offline.path("outside/new").display().to_string();
    let long = "a".repeat(2 << 20);
    let deep = "a/".repeat(30) + "b";
    for (entries, cause) in [
        (&[("fine", Regular, "x"), ("../../outside/file", Regular, "x")][..], "outside the destination"),
        (&[("..\\..\\outside\\file", Regular, "x")], "outside the destination"),
        (&[(absolute.as_str(), Regular, "x")], "outside the destination"),
        (&[(".gatehouse/swap.json", Regular, "x")], "the proxy reserves"),
        (&[("up", Symlink, "..")], "outside the destination"),
        (&[("root", Symlink, "/")], "outside the destination"),
        (&[("a/here", Symlink, ".."), ("a/up", Symlink, "here/..")], "outside the destination"),
        (&[("a", Symlink, "b"), ("a/file", Regular, "x")], "File exists"),
        (&[("copy", Link, "../../outside/file")], "outside the destination"),
        (&[("door/file", Regular, "x")], "would have the same name"),
        (&[("pipe", Fifo, "")], "a device or a pipe"),
        (&[("././@LongLink", GNULongName, &long), ("a", Regular, "x")], "headers are over 1 MiB"),
        (&[(deep.as_str(), Regular, "x")], "max-entries"),
    ] {
        write_tar(&offline.path("archives/bad.tar"), entries);
        offline.refuses("ze extract archives/bad.tar archives/out --override", cause);
    }
    let mut zip = zip::ZipWriter::new(fs::File::create(offline.path("archives/slip.zip")).unwrap());
    zip.start_file("../../outside/file", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(b"x").unwrap();
    zip.finish().unwrap();
    offline.shell("cd archives; head -c 9000000 /dev/zero > zeros; zip -q bomb.zip zeros; gzip -k zeros; xz -k zeros; head -c 99 bomb.zip > cut.zip; tar -cf - map | head -c 100000 > cut.tar");
    for (file, cause) in [
        ("slip.zip", "outside the destination"),
        ("bomb.zip", "max-size"),
        ("zeros.gz", "max-size"),
        ("zeros.xz", "max-size"),
        ("cut.zip", "cut.zip cannot be extracted"),
        ("cut.tar", "ends in the middle"),
    ] {
        offline.refuses(&format!("ze extract archives/{file} archives/out"), cause);
    }
    for paths in [
        "proxy.yml archives/a.gz",
        "archives/../proxy.yml archives/a.gz",
        "archives/door archives/a.zip",
        "archives/map archives/door/a.zip",
        "archives/map archives/new/../../a.zip",
    ] {
        offline.refuses(&format!("ze compress {paths}"), "is not inside any of `archives.roots`");
    }
    assert_eq!((before(), offline.shell("ls -A archives/out")), (untouched, "door\n".into()));
}

#[test]
fn a_player_chooses_paths_sees_conflicts_and_needs_a_node_to_override() {
    let hosted = Hosted::start(
        Setup::default().file("archives/My Map/level.dat", "new").file("archives/out/My Map/level.dat", "old"),
        "",
    );
    let (client, _) = hosted.admin(NEWEST);
    assert_eq!(client.complete("/ze setsrc "), ["archives/", "servers/"]);
    assert_eq!(client.complete("/ze setsrc archives/o"), ["archives/out/"]);
    client.asks("ze setsrc archives/My Map", "archives/My Map");
    client.asks("ze setdest archives/map.zip", "map.zip");
    client.asks("ze compress", "Created the archive archives/map.zip");
    client.asks("ze compress", "already exists");
    client.asks("ze setsrc archives/map.zip", "map.zip");
    client.asks("ze setdest archives/out", "out");
    client.asks("ze dest --absolute", &hosted.path("archives/out").display().to_string());
    client.asks("ze extract", "would replace 1 existing file");
    client.asks("ze extract view", "My Map/level.dat");
    assert_eq!(hosted.proxy.read("archives/out/My Map/level.dat"), "old");
    client.asks("ze extract --override", "Extracted 1 file(s) to archives/out");
    assert_eq!(hosted.proxy.read("archives/out/My Map/level.dat"), "new");

    hosted.proxy.ctl("perm user Steve permission set zipextractor.admin.extract true");
    let steve = hosted.proxy.join("Steve", NEWEST);
    steve.arrives_on(&hosted.mine);
    steve.asks("ze extract archives/map.zip archives/out --override", "to use --override");
    client.asks("ze compress servers/mine/world archives/world.tar", "Created the archive");
    client.asks("ze extract archives/world.tar servers/mine --override", "a world that mine is using");
}

#[test]
fn jobs_queue_up_to_a_limit_and_are_terminated() {
    let hosted = Hosted::start(
        Setup::new("archives: { max-queue: 1 }").file("archives/a", "a").file("servers/mine/will-stall-save", ""),
        "",
    );
    let (client, _) = hosted.admin(NEWEST);
    client.command("ze compress servers/mine/world archives/world.zip");
    hosted.wait_for_event("stalled at save", 1);
    client.command("ze compress archives/a archives/a.gz");
    eventually("it waits", || hosted.proxy.ctl("ze status").contains("1 active, 1 queued"));
    client.asks("ze compress archives/a archives/a.xz", "with 1 jobs waiting");
    client.asks("ze terminate", "New archive jobs are turned off");
    client.asks("ze compress archives/a archives/a.xz", "New archive jobs are turned off");
    hosted.set_quirk("stall-save", false);
    client.is_told("Created the archive archives/a.gz");

    hosted.set_quirk("stall-save", true);
    hosted.proxy.ctl("ze reload");
    client.command("ze compress servers/mine/world archives/again.zip");
    hosted.wait_for_event("stalled at save", 2);
    hosted.proxy.ctl("ze forceterminate");
    hosted.set_quirk("stall-save", false);
    client.is_told("it was aborted");
    assert_eq!(names(&contents(&hosted.path("archives"))), ["a", "a.gz", "world.zip"]);
}
