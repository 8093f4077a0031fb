//! A managed server in a cluster, used from proxies that do not manage it.

use super::*;

#[test]
fn another_proxy_s_player_wakes_it_and_waits_out_a_restore() {
    let postgres = Postgres::start(free_address().port(), &["fsync=off"]);
    let storage = format!("storage: {}", postgres.url("postgres"));
    let hosted = Hosted::start(Setup::new(&storage), "start: on-demand");
    let config = hosted.proxy.read("proxy.yml");
    let port = config.split(" port: ").nth(1).unwrap().split(',').next().unwrap();
    let other = Setup::new(&storage)
        .server_with("mine", &format!("address: '127.0.0.1:{port}'"))
        .server("lobby", &hosted.lobby)
        .start();

    let client = other.join("Alex", NEWEST);
    let before = client.arrives_on(&hosted.mine);
    ["backup make", "backup back", "backup confirm"].into_iter().for_each(|line| drop(hosted.proxy.ctl(line)));
    assert!(!before.is_present());
    client.arrives_on(&hosted.mine);
    assert!(hosted.lobby.arrivals().is_empty());
}

#[test]
fn after_a_drain_the_new_process_runs_it_and_its_player_comes_back() {
    let mut hosted = Hosted::start(Setup::new(&format!("listeners: [{{ bind: '{}' }}]", free_address())), "");
    let client = hosted.proxy.join("Alex", NEWEST);
    client.arrives_on(&hosted.mine);
    assert!(hosted.proxy.ctl("drain").contains("will stop too"));
    let new = Proxy::start_in(hosted.proxy.folder.clone(), SessionServer::start());
    let client = client.follow_transfer(&new, new.address);
    assert!(hosted.proxy.process.wait().unwrap().success());
    client.arrives_on(&hosted.mine);
    new.logs("server mine is ready");
    assert!(hosted.lobby.arrivals().is_empty());
}
