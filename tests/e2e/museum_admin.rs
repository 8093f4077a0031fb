//! `/museum`, and what a museum does through the console.

use serde_json::json;

use crate::harness::*;
use crate::import::says;

#[test]
fn an_admin_locks_and_unlocks_a_world_and_its_file_keeps_its_comments() {
    let file = "# The hub\nmuseum:\n  enabled: false  # for now\n  readonly-blocks: [oak_door]\n";
    let network = Network::start(Setup::default().world("lobby", file));
    network.proxy.ctl("perm user Admin permission set museumworld.admin");
    let (admin, admin_session) = network.player("Admin", NEWEST);
    let (visitor, session) = network.player("Alex", NEWEST);
    let ask = |client: &Client, line: &str, answer: &str| {
        client.command(&format!("museum {line}"));
        client.is_told(answer);
    };
    ask(&visitor, "version", "for Minecraft 1.8");
    ask(&visitor, "list", "Usage: /gatehouse museum version");
    ask(&admin, "lockcurrentworld", "lobby is locked");
    assert_eq!(network.proxy.read("worlds/lobby.yml"), file.replace("false", "true"));
    ask(&admin, "add Survival", "survival is locked");
    ask(&admin, "list", "Museums: lobby, survival");
    ask(&admin, "add survivl", "Did you mean survival?");

    ask(&admin, "debug on", "true");
    assert!(
        !visitor.gets_through(&session, "block_dig", json!({}))
            && admin.gets_through(&admin_session, "block_dig", json!({}))
    );
    network.proxy.logs("DENIED block-break | player=Alex | world=lobby | locked=true | bypass=false | gamemode=SURVIVAL | reason=locked world protection");
    network.proxy.logs("ALLOWED block-break | player=Admin | world=lobby | locked=true | bypass=true");
    session.set_game_mode(2);
    visitor.sync();
    let status = [
        "Alex: adventure, op false, admin false, bypass false",
        "does not let players in adventure mode",
        "1 read-only blocks",
        "Hoppers",
        "pick up items",
        "Trampling",
        "Add rcon to lobby in proxy.yml",
    ];
    says(&network.proxy.ctl("museum status Alex"), &status);
    says(&run(network.proxy.folder.path(), &["check"]).1, &status[3..]);

    ask(&admin, "unlockcurrentworld", "lobby is not locked");
    assert!(visitor.gets_through(&session, "block_dig", json!({})));
    assert_eq!(network.proxy.read("worlds/lobby.yml"), file);
    assert_eq!(network.proxy.folder.path().join("data/backups").read_dir().unwrap().count(), 2);
}

#[test]
fn an_unknown_name_gets_a_suggestion_and_fix_removes_it_after_a_backup() {
    let file = "museum:\n  readonly-blocks:\n    - OAK_DOR\n    - lever # keep\n    - nonsense\n  readonly-entities: [cow, unicorn]\n";
    let folder =
        Setup::default().server_with("lobby", "address: 127.0.0.1").world("lobby", file).write("http://127.0.0.1");
    let (code, output) = run(folder.path(), &["check"]);
    assert!(
        code == Some(1) && output.contains("lobby.yml:3: unknown block `oak_dor`; did you mean `oak_door`?"),
        "{output}"
    );
    let (code, output) = run(folder.path(), &["check", "--fix"]);
    assert!(code == Some(0) && output.matches("removed:").count() == 3, "{output}");
    let read = |path: &str| std::fs::read_to_string(folder.path().join(path).join("worlds/lobby.yml")).unwrap();
    assert_eq!(read(""), "museum:\n  readonly-blocks:\n    - lever # keep\n  readonly-entities: [cow]\n");
    assert_eq!(
        read(output.lines().find_map(|line| line.strip_prefix("A backup of the old files is in ")).unwrap()),
        file
    );
}
