use super::*;

#[test]
fn everything_moves_to_postgres_and_back() {
    let postgres = Postgres::start(free_address().port(), &["fsync=off"]);
    let url = postgres.url("postgres");
    let mut network = Network::start(Setup::rules("\n/kit: { cooldown: 1h }"));
    let (client, session) = network.player("Alex", NEWEST);
    client.command("kit");
    session.expect_received(&["/kit"]);
    ["eco give Alex 12.5", "perm user Alex permission set fly", "ban Eve"]
        .into_iter()
        .for_each(|line| drop(network.proxy.ctl(line)));
    let folder = network.proxy.folder.clone();
    let config = network.proxy.read("proxy.yml");

    for (to, balance) in [(url.as_str(), "13.5"), ("sqlite:data/back.db", "14.5")] {
        network.proxy.terminate();
        let (code, printed) = run(folder.path(), &["store", "copy", to]);
        assert!(code == Some(0) && printed.contains("Copied and verified") && !printed.contains(PASSWORD), "{printed}");
        assert!(run(folder.path(), &["store", "copy", to]).1.contains("not empty"));
        network.proxy.write("proxy.yml", &format!("{config}\nstorage: {to}"));
        network.proxy = Proxy::start_in(folder.clone(), SessionServer::start());
        assert!(network.proxy.ctl("eco give Alex 1").contains(balance) && network.proxy.ctl("banlist").contains("Eve"));
        assert!(network.proxy.ctl("perm user Alex permission check fly").contains("true"));
        network.player("Alex", NEWEST).0.asks("kit", "before you use /kit again");
    }
    assert!(run(folder.path(), &["store", "copy", "sqlite:nothing.db", &url]).1.contains("there is no database"));
}

#[test]
fn tls_is_used_and_verified_as_the_url_says() {
    let mut postgres =
        Postgres::prepare(free_address().port(), &["ssl=on", "ssl_cert_file=../own.crt", "ssl_key_file=../own.key"]);
    for name in ["own", "other"] {
        let request = format!(
            "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN={name} -keyout {name}.key -out {name}.crt \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE"
        );
        assert!(postgres.command("openssl".into()).args(request.split(' ')).output().unwrap().status.success());
    }
    postgres.come_up();
    let url = postgres.url("postgres");
    let certificates = postgres.folder.path().display();
    for query in ["", "?sslmode=require", &format!("?sslmode=verify-full&sslrootcert={certificates}/own.crt")] {
        let _network = Network::start(Setup::new(&format!("storage: {url}{query}")));
        let encrypted = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'gatehouse'";
        assert_eq!(postgres.sql(encrypted), "t");
    }
    let failures = [
        (format!("{url}?sslrootcert={certificates}/other.crt"), "certificate"),
        (format!("{url}?sslmode=verify-full"), "certificate"),
        (format!("{url}?sslrootcert=missing.crt"), "missing.crt"),
        (url.replace("gatehouse:", "gatehouse:wrong"), "password authentication failed"),
        (postgres.url("missing"), "does not exist"),
    ];
    for (url, cause) in failures {
        let folder = Setup::new(&format!("storage: {url}"))
            .server("lobby", &Backend::down(Behaviour::default()))
            .write("http://127.0.0.1:1");
        let (code, printed) = run(folder.path(), &[]);
        assert!(code == Some(1) && printed.contains(cause) && !printed.contains(PASSWORD), "{printed}");
    }
}
