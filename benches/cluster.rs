//! Measures three real proxies on one PostgreSQL with durable commits: a crowd of players, a permission change, a
//! drain, and the cost of sharing state. Arguments choose among `crowd`, `permissions`, `drain`, `cost` and `large`.
//! The benchmark reads `/proc`.

#[path = "../tests/e2e/cluster/crowd.rs"]
mod crowd;
#[allow(dead_code, unused_imports)]
#[path = "../tests/e2e/harness/mod.rs"]
mod harness;

use std::time::{Duration, Instant};

use harness::*;

const ROUNDS: usize = 200;
/// The backends keep descriptors for every session, so more players would exceed a limit of 20,000 open files.
const CROWD: usize = 1500;

fn long_timeouts() -> Setup {
    Setup::new(crowd::LONG_TIMEOUTS)
}

fn postgres() -> Postgres {
    Postgres::start(free_address().port(), &[])
}

/// The median, the 99th percentile and the longest, in milliseconds.
fn spread(mut times: Vec<Duration>) -> [f64; 3] {
    times.sort();
    [times.len() / 2, times.len() * 99 / 100, times.len() - 1].map(|index| times[index].as_secs_f64() * 1e3)
}

fn report(name: &str, times: Vec<Duration>, floor: &mut Option<f64>) {
    let [median, high, highest] = spread(times);
    let ratio = median / *floor.get_or_insert(median);
    println!("{name:44} median {median:6.2} ms ({ratio:.1}×)  p99 {high:6.2} ms  longest {highest:6.2} ms");
}

/// Runs `each` for the numbers below `count`, sixteen at a time.
fn at_once<T: Send>(count: usize, each: impl Fn(usize) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let each = &each;
        let share = |first| {
            scope.spawn(move || (first..count).step_by(16).map(|number| (number, each(number))).collect::<Vec<_>>())
        };
        let mut all: Vec<_> =
            (0..16).map(share).collect::<Vec<_>>().into_iter().flat_map(|thread| thread.join().unwrap()).collect();
        all.sort_by_key(|(number, _)| *number);
        all.into_iter().map(|(_, value)| value).collect()
    })
}

fn proc(process: u32, file: &str) -> String {
    std::fs::read_to_string(format!("/proc/{process}/{file}")).unwrap_or_default()
}

fn cpu(process: u32) -> Duration {
    let stat = proc(process, "stat");
    let ticks = stat.rsplit(')').next().unwrap_or_default().split(' ').skip(12).take(2).flat_map(str::parse::<u64>);
    Duration::from_millis(10 * ticks.sum::<u64>())
}

fn kilobytes(proxy: &Proxy) -> f64 {
    let status = proc(proxy.process.id(), "status");
    status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse().ok()).unwrap()
}

/// Measures the time from an admin's command until players have a new command tree.
fn permissions() {
    let cluster = Cluster::<3>::on(postgres(), || Setup::rules("\n/fly: { permission: fly }"));
    cluster.proxies[0].ctl("perm user Admin permission set gatehouse.*");
    let (admin, _) = cluster.player(0, "Admin", NEWEST);
    let clients = [0, 1, 2].map(|proxy| cluster.player(proxy, &format!("P{proxy}"), NEWEST).0);
    let mut own = Vec::new();
    let mut all = Vec::new();
    let mut floor = None;
    for is_granted in [true, false].into_iter().cycle().take(ROUNDS) {
        let start = Instant::now();
        admin.command(&format!("perm group default permission set fly {is_granted}"));
        let times = clients.each_ref().map(|client| (client.sees_command("fly", is_granted), start.elapsed()).1);
        own.push(times[0]);
        all.push(times[2]);
        std::thread::sleep(Duration::from_millis(10));
    }
    report("a permission, on the admin's own proxy", own, &mut floor);
    report("a permission, on all three", all, &mut floor);
}

/// Drains a proxy that has 250 players in a full world and 250 in its queue, interleaved with as many of another
/// proxy's.
fn drain() {
    const SLOTS: usize = 500;
    let mut cluster =
        Cluster::<3>::on(postgres(), || long_timeouts().world("lobby", &format!("queue: {{ max-players: {SLOTS} }}")));
    let is_placed = |client: &Client, number: usize| match number.checked_sub(SLOTS) {
        None => drop(client.arrives_on(&cluster.lobby)),
        Some(ahead) => drop(client.is_told(&format!("Position {} of {SLOTS}", ahead + 1))),
    };
    let join = |number: usize| {
        let client = cluster.proxies[number % 2].join(&format!("P{number}"), NEWEST);
        if number < SLOTS {
            drop(client.arrives_on(&cluster.lobby))
        } else {
            drop(client.is_told("in the queue"))
        }
        client
    };
    let clients: Vec<_> = (0..2 * SLOTS).map(join).collect();

    let start = Instant::now();
    cluster.proxies[0].ctl("drain");
    let follow = |(client, next): (&Client, &Proxy)| {
        client.until("a transfer", |game| game.log.iter().any(|packet| packet.name == "transfer").then_some(()));
        let sent = Instant::now();
        (client.follow_transfer(next, next.address), sent.elapsed())
    };
    let (moved, gaps): (Vec<_>, Vec<_>) = std::thread::scope(|scope| {
        let leavers = clients.iter().step_by(2).zip(cluster.proxies[1..].iter().cycle());
        let threads: Vec<_> = leavers.map(|leaver| scope.spawn(move || follow(leaver))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).unzip()
    });
    let took = start.elapsed();
    moved.iter().enumerate().for_each(|(index, client)| is_placed(client, 2 * index));
    assert!(cluster.proxies[0].process.wait().unwrap().success());
    assert_eq!((cluster.lobby.arrivals().len(), cluster.lobby.state.lock().peak_online), (SLOTS + SLOTS / 2, SLOTS));
    println!("{} were handed over in {took:.1?}, each to their own slot or position", moved.len());
    report("from a transfer to the new login", gaps, &mut None);
}

/// Measures logins and switches through two proxies, while a third only watches.
fn cost() {
    let rates = |name: &str, join: &(dyn Fn(usize) -> Client + Sync), survival: &Backend, after: &dyn Fn(&str)| {
        let start = Instant::now();
        let clients = at_once(CROWD, join);
        println!("{name}: {:.0} logins a second", CROWD as f64 / start.elapsed().as_secs_f64());
        after("login");
        let start = Instant::now();
        at_once(CROWD, |number| drop(clients[number].switch_to("survival", survival)));
        println!("{name}: {:.0} switches a second", CROWD as f64 / start.elapsed().as_secs_f64());
        after("switch");
    };
    let alone = Network::start(long_timeouts());
    rates("one proxy on SQLite", &|number| alone.player(&format!("P{number}"), NEWEST).0, &alone.survival, &|_| ());
    drop(alone);

    let cluster = Cluster::<3>::on(postgres(), long_timeouts);
    let watcher = &cluster.proxies[2];
    let memory = kilobytes(&cluster.proxies[2]);
    let spent = || {
        let backends = cluster.postgres.sql("SELECT pid FROM pg_stat_activity WHERE pid != pg_backend_pid()");
        [backends.lines().flat_map(str::parse).map(cpu).sum(), cpu(watcher.process.id())]
    };
    let before = std::cell::Cell::new(spent());
    rates(
        "two on PostgreSQL",
        &|number| cluster.player(number % 2, &format!("P{number}"), NEWEST).0,
        &cluster.survival,
        &|what| {
            let then = before.replace(spent());
            let now = before.get();
            let [database, watching] =
                [0, 1].map(|index| (now[index] - then[index]).as_secs_f64() * 1e3 / CROWD as f64);
            println!(
                "  CPU a {what}: {database:.2} ms in PostgreSQL, and {watching:.2} ms in a proxy that only watches"
            );
            println!(
                "  the watcher's memory: {:.2} kB for each player elsewhere",
                (kilobytes(watcher) - memory) / CROWD as f64
            );
        },
    );
}

/// Measures one real proxy whose cluster state is filled with another proxy's fake players, all in the lobby.
fn large() {
    let mut floor = None;
    for others in [0, 100_000] {
        let limit = format!("queue: {{ max-players: {} }}", others + 1);
        let mut cluster = Cluster::<1>::on(postgres(), || long_timeouts().world("lobby", &limit));
        cluster.proxies[0].terminate();
        cluster.postgres.sql(&format!(
            r#"INSERT INTO facts SELECT key, value, 1, 0 FROM generate_series(1, {others}) AS n, CAST(md5(n::text) AS uuid) AS id, LATERAL (VALUES
              ('player ' || id, '{{"name":"Far' || n || '","proxy":1,"address":"127.0.0.1:1","is_bedrock":false,"server":"lobby","worlds":["lobby"]}}'),
              ('line lobby {{"Place":' || n || '}}', '{{"Place":{{"claim":{{"player":"' || id || '","weight":1,"has_reservation":false,"bypasses":false}},
                "rank":{{"stamp":0,"serial":' || n || '}},"is_inside":true,"proxy":1,"kept_for":null}}}}')) AS fact (key, value);
            INSERT INTO facts VALUES ('proxy 1', '{{"name":"far","count":1,"lease":{{"secs":600,"nanos":0}},"is_draining":false}}', 1, 0); ANALYZE"#
        ));
        let start = Instant::now();
        let proxy = Proxy::start_in(cluster.proxies[0].folder.clone(), SessionServer::start());
        println!("with {others} elsewhere: {:.2?} to start, and {:.0} MB", start.elapsed(), kilobytes(&proxy) / 1e3);
        assert!(proxy.ctl("queue status").contains(&format!("{others}/")));
        let visit = |number| {
            let start = Instant::now();
            proxy.join(&format!("P{number}"), NEWEST).arrives_on(&cluster.lobby);
            start.elapsed()
        };
        report("  from connecting to the last slot", (0..ROUNDS).map(visit).collect(), &mut floor);
        let timed = |_| {
            let start = Instant::now();
            proxy.ctl("glist survival");
            start.elapsed()
        };
        report("  `glist`, which looks at every player", (0..20).map(timed).collect(), &mut None);
    }
}

fn main() {
    let chosen: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let crowd = || crowd::run(postgres(), "", 3000, 500);
    let all: [(&str, fn()); 5] =
        [("crowd", crowd), ("permissions", permissions), ("drain", drain), ("cost", cost), ("large", large)];
    for (name, run) in all.into_iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|each| each == name)) {
        println!("\n{name}");
        run();
    }
}
