use std::process::{Command, Stdio};

use super::*;

/// Finds a tool that `tests/run` installs unless the system already has it.
fn tool(name: &str) -> Command {
    let own = peers_folder().join("venv/bin").join(name);
    if own.exists() { Command::new(own) } else { Command::new(name) }
}

#[test]
fn the_stream_tells_each_caller_what_they_may_know_and_never_a_command() {
    let (network, owner) = start(setup().and("commands: { default: { /fly: { permission: kit.fly } } }"));
    let mut all = owner.events("");
    let public = owner.with_token(MODERATOR).events("");
    let (client, session) = network.player("Alex", NEWEST);
    client.command("login hunter2");
    client.say("<b>hello</b>");
    client.asks("fly secretly", "do not have permission");
    client.sync();
    assert!(session.is_present());
    network.proxy.ctl("kick Alex");

    let until_left = |events: &mut dyn Iterator<Item = Value>| -> Vec<_> {
        events.take_while(|event| event["type"] != "leave").collect()
    };
    let told = until_left(&mut all);
    let public = until_left(&mut { public });
    let of = |kind: &str| told.iter().find(|event| event["type"] == kind).unwrap_or_else(|| panic!("{told:?}"));
    assert_eq!(json!([of("chat")["message"], of("chat")["player"]["address"]]), json!(["<b>hello</b>", "127.0.0.1"]));
    assert!(of("denial")["rule"].as_str().unwrap().contains("/fly"), "{told:?}");
    assert!(!json!(told).to_string().contains("hunter2") && !json!(told).to_string().contains("secretly"));
    let seen: Vec<_> = public.iter().map(|event| json!([event["type"], event["player"]["address"]])).collect();
    assert_eq!(seen, [json!(["join", null]), json!(["switch", null])]);

    assert_eq!(until_left(&mut owner.events("?recent=100")), told);
    assert_eq!(until_left(&mut owner.with("Last-Event-ID", "1").events("")), told[1..]);

    network.proxy.write("proxy.yml", &network.proxy.read("proxy.yml").replace(OWNER, "another-token-of-the-owner-s"));
    network.proxy.ctl("reload");
    let _steve = network.player("Steve", NEWEST);
    assert_eq!(all.next(), None);
}

#[test]
fn streams_are_limited_and_end_when_the_proxy_stops() {
    let (mut network, api) = start(setup());
    let streams: Vec<_> = (0..64).map(|_| api.events("")).collect();
    api.get("events").refused(429, "http.too-many-streams");
    assert_eq!((api.get("/healthz").status, api.get("/readyz").status), (200, 200));
    assert_eq!(api.post("commands", json!({ "line": "stop" })).ok()["succeeded"], true);
    assert_eq!(streams.into_iter().flatten().count(), 0);
    assert!(network.proxy.process.wait().unwrap().success());
}

#[test]
fn promtool_accepts_the_metrics() {
    let (network, owner) = start(setup().world("survival", "queue: { max-players: 7 }"));
    let viewer = owner.with_token(VIEWER);
    let _alex = network.player("Alex", NEWEST);
    viewer.get("players/%22%0A");
    eventually("the join is counted", || viewer.get("/metrics").text.contains("gatehouse_joins_total 1"));
    let metrics = viewer.get("/metrics").text;
    for line in [
        "gatehouse_players 1",
        r#"gatehouse_server_players{server="lobby"} 1"#,
        r#"gatehouse_queue_capacity{queue="survival"} 7"#,
        r#"gatehouse_http_requests_total{route="/api/v1/players/{player}",status="403"} 1"#,
    ] {
        assert!(metrics.lines().any(|each| each == line), "{line} is not in\n{metrics}");
    }
    let mut promtool =
        tool("promtool").args(["check", "metrics"]).stdin(Stdio::piped()).spawn().expect("use tests/run");
    promtool.stdin.take().unwrap().write_all(metrics.as_bytes()).unwrap();
    assert!(promtool.wait().unwrap().success(), "{metrics}");
}

#[test]
fn schemathesis_finds_no_server_error_and_no_answer_that_the_document_lacks() {
    let (network, api) = start(setup());
    let _alex = network.player("Alex", NEWEST);
    // A stream never ends, and a random command could be `stop`.
    let output = tool("schemathesis")
        .args(["run", &format!("http://{}/api/openapi.json", api.address), "--no-color", "--seed=1"])
        .args(["--header", &format!("Authorization: Bearer {OWNER}"), "--generation-database=none"])
        .args(["--exclude-path=/api/v1/events", "--exclude-path=/api/v1/commands"])
        .arg("--checks=not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance")
        .arg(format!("--max-examples={}", test_size(10, 100)))
        .arg(if test_size(0, 1) == 0 { "--phases=examples,fuzzing" } else { "--phases=examples,coverage,fuzzing" })
        .env("NO_PROXY", "127.0.0.1")
        .current_dir(network.proxy.folder.path())
        .output()
        .expect("use tests/run");
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success() && said.contains(" passed"), "{said}");
}

#[test]
fn with_json_logs_every_line_of_the_output_is_json() {
    let setup = Setup::new("log-format: json\nforwarding-secret:").server_with("lobby", "address: '127.0.0.1:1'");
    let folder = setup.write("http://127.0.0.1:1");
    let mut proxy = gatehouse(folder.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    proxy.stdin.take().unwrap().write_all(b"glist\nstop\n").unwrap();
    let output = String::from_utf8(proxy.wait_with_output().unwrap().stdout).unwrap();
    let lines: Vec<Value> = output.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    assert!(lines.iter().all(|line| line["timestamp"].is_string() && line["level"].is_string()), "{output}");
    for words in ["in offline mode", "A new forwarding secret", "listening on", "Players online: 0.", "stopped"] {
        assert!(lines.iter().any(|line| line["message"].as_str().unwrap().contains(words)), "{words}: {output}");
    }
}
