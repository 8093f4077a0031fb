use super::*;

/// Returns the process ids of the server and its wrapper, from their last start.
fn processes(hosted: &Hosted) -> [String; 2] {
    let start = hosted.events("start").pop().unwrap();
    [1, 3].map(|word| start.split(' ').nth(word).unwrap().to_owned())
}

fn is_alive(process: &str) -> bool {
    fs::read_to_string(format!("/proc/{process}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

#[test]
fn each_kind_of_server_is_started_spoken_to_and_stopped_with_its_world_saved() {
    for flavour in ["vanilla", "paper", "fabric"] {
        let mut hosted = Hosted::start_with_flavour(Setup::default(), "", flavour);
        hosted.proxy.join("Early", NEWEST).arrives_on(&hosted.mine);
        hosted.proxy.logs("[mine] Done (0.1s)!");
        hosted.build("castle");
        assert_eq!(hosted.proxy.lines_with("HERE"), 0);
        assert!(hosted.proxy.terminate().success());
        assert_eq!(hosted.proxy.read("servers/mine/world/region/r.0.0.mca"), "castle");
        assert!(!processes(&hosted).iter().any(|process| is_alive(process)));
    }
}

#[test]
fn a_server_wakes_for_a_player_and_sleeps_when_they_have_gone() {
    let hosted = Hosted::start(Setup::new("try: [lobby]"), "start: on-demand, sleep-after: 300ms");
    let client = hosted.proxy.join("Alex", NEWEST);
    client.arrives_on(&hosted.lobby);
    hosted.is("stopped");
    assert!(hosted.events("start").is_empty());
    for round in 1..=2 {
        hosted.set_quirk("stall-start", true);
        client.asks("server mine", "mine is getting ready");
        hosted.set_quirk("stall-start", false);
        client.arrives_on(&hosted.mine);
        client.switch_to("lobby", &hosted.lobby);
        hosted.wait_for_event("stopped", round);
        hosted.is("stopped");
    }
}

#[test]
fn a_crashed_server_is_restarted_ever_more_slowly_and_gets_its_players_back() {
    let hosted = Hosted::start(Setup::new("try: [mine, lobby]"), "");
    let (client, _) = hosted.admin(NEWEST);
    hosted.set_quirk("want-eula", true);
    _ = hosted.proxy.try_ctl("console mine crash");
    assert!(hosted.proxy.logs("will be restarted in 1s").contains("exit status: 3"));
    assert!(hosted.proxy.logs("will be restarted in 2s").contains("accept Mojang's EULA"));
    client.arrives_on(&hosted.lobby);
    hosted.set_quirk("want-eula", false);
    client.arrives_on(&hosted.mine);
}

#[test]
fn a_killed_proxy_leaves_no_orphan_and_the_next_starts_no_second_copy() {
    let mut hosted = Hosted::start(Setup::default(), "");
    hosted.build("castle");
    hosted.set_quirk("stall-stop", true);
    hosted.proxy.crash_and_restart();
    hosted.wait_for_event("stalled at stop", 1);
    hosted.proxy.logs("waiting for an earlier copy");
    assert_eq!(hosted.events("start").len(), 1);
    hosted.set_quirk("stall-stop", false);
    hosted.assert_world_is("castle");

    hosted.build("tower");
    let [server, keeper] = processes(&hosted);
    assert!(Command::new("kill").args(["-KILL", &keeper]).status().unwrap().success());
    hosted.wait_for_event("ready", 3);
    assert!(!is_alive(&server));
    hosted.assert_world_is("tower");

    let last = processes(&hosted);
    hosted.proxy.crash();
    eventually("both have ended", || !last.iter().any(|process| is_alive(process)));
    assert_eq!(hosted.events("stopped").len(), 3);
}

#[test]
fn a_server_that_will_not_start_or_stop_is_ended() {
    let setup = Setup::default().file("servers/mine/will-stall-start", "").file("servers/mine/will-hang", "");
    let mut hosted = Hosted::start(setup, "start-timeout: 3s, stop-timeout: 200ms");
    hosted.proxy.logs("no line matched `ready` within the `start-timeout` of 3s");
    hosted.set_quirk("stall-start", false);
    hosted.is("running");
    assert!(hosted.proxy.terminate().success());
    assert!(!is_alive(&processes(&hosted)[0]) && hosted.events("stopped").is_empty());
}

#[test]
fn a_mistake_in_a_process_is_named() {
    for (keys, cause) in [
        ("process: { port: 1 }", "needs the `command`"),
        ("process: { command: x }", "needs an `address`, such as 127.0.0.1:25566, or a `process` with a `port`"),
        ("process: { command: 'java \"x', port: 1 }", "close every quote"),
        ("process: { command: x, port: 1, ready: '(' }", "unclosed group"),
        ("address: 'a:2', process: { command: x, port: 1 }", "two ports"),
        ("process: { command: x, port: 1, folder: servers/mine }", "has this folder too"),
        ("address: a, backups: { format: tar }", "need the server's `folder`"),
        ("address: a, folder: b, backups: { format: dedupe }", "did you mean `dedup`"),
    ] {
        Offline::new(Setup::default().server_with("other", keys), &[]).refuses("check", cause);
    }
}

#[test]
fn plugins_hear_of_its_start_its_lines_and_its_stop() {
    let script = "export const onServerStart = ({ server }) => console.log(server, 'began')
        export const onServerLog = ({ server, line }) => console.log(server, 'said', line)
        export const onServerStop = ({ server }) => console.log(server, 'ended')";
    let hosted = Hosted::start(Setup::default().file("plugins/p.js", script), "");
    hosted.proxy.logs("[p] mine began");
    hosted.proxy.logs("[p] mine said Done");
    hosted.proxy.ctl("console mine stop");
    hosted.proxy.logs("[p] mine ended");
}
