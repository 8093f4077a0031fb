use super::*;

const PROPERTIES: &str = "\u{feff}motd=Hello\r\nenable-rcon=true\r\nserver-port=1\r\n";

#[test]
fn a_world_is_created_entered_unloaded_loaded_and_deleted() {
    let hosted = Hosted::start(Setup::new("try: [lobby]").file("template/server.properties", PROPERTIES), "");
    hosted.proxy.ctl("perm user Alex permission set world.* true");
    let client = hosted.proxy.join("Alex", NEWEST);
    client.arrives_on(&hosted.lobby);
    for (name, cause) in [
        ("../up", "is not a valid world name"),
        ("..", "is not a valid world name"),
        ("Lobby", "The name lobby is already in use"),
        ("a hell", "the-end"),
    ] {
        client.asks(&format!("world create {name}"), cause);
    }
    client.asks("world create arena NORMAL my ${HOME} seed", "Created the world arena");
    let properties = hosted.proxy.read("servers/arena/server.properties");
    for line in
        ["motd=Hello", "enable-rcon=false", "level-seed=my ${HOME} seed", "generate-structures=true", "hardcore=false"]
    {
        assert!(properties.lines().any(|each| each == line), "{line}: {properties}");
    }
    assert!(!hosted.path("servers/arena/eula.txt").exists());

    client.switch_to("arena", &hosted.mine);
    hosted.proxy.ctl("console arena build castle");
    hosted.proxy.ctl("world unload arena");
    client.arrives_on(&hosted.lobby);
    client.asks("server arena", "arena is not loaded");
    client.asks("world load arena", "Loaded the world arena");
    hosted.proxy.ctl("console arena build mistake");
    hosted.proxy.ctl("world unload arena false");
    hosted.proxy.ctl("world load arena");
    assert_eq!(hosted.proxy.ctl("console arena look"), "It is castle\n");

    hosted.proxy.ctl("world set portal lobby end arena");
    assert!(hosted.proxy.try_ctl("world delete arena --yes").unwrap_err().contains("lobby.yml"));
    hosted.proxy.ctl("world set portal lobby end off");
    client.asks("world delete arena", "/world confirm");
    assert!(hosted.proxy.try_ctl("world confirm").unwrap_err().contains("nothing for you to confirm"));
    client.asks("world confirm", "Deleted the world arena");
    assert!(!hosted.proxy.ctl("world list").contains("arena") && !hosted.path("servers/arena").exists());
    assert!(contents(&hosted.path("trash")).values().any(|content| content == "castle"));
}

#[test]
fn a_running_world_is_copied_as_it_is_in_memory_with_nobody_moved() {
    let hosted = Hosted::start(Setup::default(), "");
    let (client, session) = hosted.admin(NEWEST);
    hosted.build("castle");
    client.asks("world copy mine twin", "Copied mine to twin");
    assert_eq!(hosted.events("save"), ["save-off", "save-all flush", "save-on"]);
    hosted.build("tower");
    assert_eq!(hosted.proxy.ctl("console twin look"), "It is castle\n");
    assert!(session.is_present());
    hosted.proxy.ctl("world copy mine spare false");
    assert!(hosted.proxy.ctl("world info spare").contains("unloaded"));
}

#[test]
fn a_nether_world_puts_its_players_in_the_nether() {
    let hosted = Hosted::start(Setup::default().file("template/ops.json", "[]"), "");
    let (client, _) = hosted.admin(NEWEST);
    client.asks("world create hell NETHER", "Created the world hell");
    client.command("server hell");
    eventually("the console moves them", || {
        hosted.proxy.read("servers/hell/events").contains("execute in minecraft:the_nether run spreadplayers")
    });
}

#[test]
fn a_server_s_folder_and_a_bare_world_are_imported() {
    let setup = Setup::new("hosting: { new-server: { forwarding: none, process: { command: 'java -jar s.jar' } } }")
        .file("template/s.jar", "jar")
        .file("servers/My_Map/level.dat", "level")
        .file("servers/old/world/level.dat", "old");
    let offline = Offline::new(setup, &[]);
    assert!(offline.run("world list").contains("My_Map has not been imported"));
    offline.refuses("world create old", "A folder for old already exists");
    offline.refuses("world import absent", "No such file");
    offline.run("world import My_Map THE_END");
    offline.run("world load old");
    assert_eq!(names(&contents(&offline.path("servers/My_Map"))), ["s.jar", "server.properties", "world/level.dat"]);
    assert_eq!(names(&contents(&offline.path("servers/old"))), ["world/level.dat"]);
    assert_eq!(offline.shell("cat worlds/my_map.yml"), "environment: the-end\n");
    assert!(offline.run("check").contains("Servers: 3"));
}

#[test]
fn a_new_world_has_no_whitelist_unless_its_template_lists_someone() {
    for (properties, list, expected, notice) in [
        ("", "[]", "white-list=false", "Created the world"),
        ("white-list=true\r\n", "[]", "white-list=false", "was turned off for arena"),
        ("white-list=true\n", r#"[{"name":"Alex"}]"#, "white-list=true", "Only the players in its whitelist.json"),
    ] {
        let setup = Setup::new("hosting: { new-server: { process: { command: x } } }")
            .file("template/server.properties", properties)
            .file("template/whitelist.json", list);
        let offline = Offline::new(setup, &[]);
        assert!(offline.run("world create arena").contains(notice));
        assert_eq!(offline.shell("grep white-list servers/arena/server.properties").trim(), expected);
    }
}

#[test]
fn a_server_s_own_whitelist_is_explained_by_check_and_in_the_log() {
    let offline = Offline::new(Setup::default(), &[("server.properties", "white-list=true"), ("whitelist.json", "[]")]);
    assert!(offline.run("check").contains("the whitelist of `mine` is on and lists nobody"));

    let refusing = Behaviour { refusal: Some("multiplayer.disconnect.not_whitelisted"), ..Behaviour::default() };
    let network = Network::with(Setup::default(), refusing, Behaviour::default());
    let _client = network.proxy.joining("Alex", NEWEST).join();
    assert!(network.proxy.logs("lobby has its own whitelist on").contains("white-list=false"));
}
