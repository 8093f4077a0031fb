use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::harness::*;

/// Ends the process if the test fails first.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

#[track_caller]
fn refuses_to_start(folder: &Path, cause: &str) {
    let mut command = gatehouse(folder);
    let mut process =
        Running(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
    eventually("the process exits", || process.0.try_wait().unwrap().is_some());
    let mut printed = String::new();
    process.0.stderr.take().unwrap().read_to_string(&mut printed).unwrap();
    assert!(process.0.wait().unwrap().code() == Some(1) && printed.contains(cause), "{printed}");
}

#[test]
fn a_second_proxy_on_one_sqlite_file_exits_until_the_first_drains() {
    let network = Network::start(Setup::default());
    let (_elder, _) = network.player("Elder", 763);
    let folder = network.proxy.folder.path();
    refuses_to_start(folder, &format!("another proxy (process {})", network.proxy.process.id()));
    assert!(network.proxy.ctl("glist").contains("Elder"));

    let elsewhere = Setup::new("storage: sqlite:link.db").server("lobby", &network.lobby).write("http://127.0.0.1:1");
    std::os::unix::fs::symlink(folder.join("data/gatehouse.db"), elsewhere.path().join("link.db")).unwrap();
    refuses_to_start(elsewhere.path(), "is already using");

    network.proxy.ctl("drain");
    let new = Proxy::start_in(network.proxy.folder.clone(), SessionServer::start());
    refuses_to_start(folder, &format!("another proxy (process {})", new.process.id()));
}

#[test]
fn ctl_stays_with_the_first_of_two_proxies_in_one_folder() {
    let mut fleet = Fleet::<1>::start(Setup::default);
    let second = Proxy::start_in(fleet.proxies[0].folder.clone(), SessionServer::start());
    let reaches = |proxy: &Proxy| {
        let own = format!("/{}:", proxy.process.id());
        proxy.ctl("proxies").lines().any(|line| line.contains(&own) && line.contains("this one"))
    };
    assert!(reaches(&fleet.proxies[0]));
    fleet.proxies[0].terminate();
    second.logs("now reaches this proxy");
    assert!(reaches(&second));
}
