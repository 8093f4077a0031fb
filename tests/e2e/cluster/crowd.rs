//! Three proxies behind HAProxy move a crowd through a full world. One proxy is killed, and later the database.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Instant;

use crate::harness::*;

const RULES: &str = "\n/kit: { cooldown: 1h }\n/fly: { price: 10 }";
/// The idle timeout is long because these backends send no regular keep-alives.
pub const LONG_TIMEOUTS: &str = "limits: { exempt: 127.0.0.0/8, idle-timeout: 1h }";

fn name(number: usize) -> String {
    format!("P{number}")
}

/// Tries each command twice. A player can afford one of the commands once, and the other has a cooldown.
fn try_everything(client: &Client) {
    ["kit", "fly", "kit", "fly"].into_iter().for_each(|line| client.command(line));
}

pub fn run(postgres: Postgres, settings: &str, crowd: usize, slots: usize) {
    let mut cluster = Cluster::<3>::on(postgres, || {
        let setup = Setup::rules(RULES).and(settings).and(LONG_TIMEOUTS).and("currencies: { coins: { starting: 10 } }");
        setup.world("lobby", &format!("queue: {{ max-players: {slots} }}"))
    });
    let Cluster { proxies: [doomed, survivor, other], lobby, postgres, .. } = &mut cluster;
    let balancer = Haproxy::start(crowd + 100, [&doomed, &survivor, &other].map(|proxy| proxy.address.to_string()));
    let join = |number| {
        let mut joining = survivor.joining(&name(number), NEWEST);
        joining.address = balancer.address;
        joining.join().unwrap()
    };
    let present = || -> BTreeSet<usize> {
        let state = lobby.state.lock();
        state
            .player_sessions
            .iter()
            .filter(|session| session.is_present())
            .map(|session| session.forwarded.name[1..].parse().unwrap())
            .collect()
    };

    let mut clients = BTreeMap::new();
    let mut inside = BTreeSet::new();
    let began = Instant::now();
    for number in 0..crowd {
        let client = clients.entry(number).or_insert(join(number));
        if number < slots {
            client.arrives_on(lobby);
            try_everything(client);
            inside.insert(number);
        } else {
            client.is_told(&format!("number {} ", number + 1 - slots));
        }
        client.forget_log();
    }
    println!("{crowd} joined, one after another, in {:.1?}", began.elapsed());

    // Each freed slot must go to the first player in the queue, on whichever proxy.
    let pass_slots_on = |clients: &mut BTreeMap<usize, Client>, inside: &mut BTreeSet<usize>, count| {
        for _ in 0..count {
            let next = *clients.keys().find(|number| !inside.contains(number)).unwrap();
            let leaver = clients.remove(&inside.pop_first().unwrap()).unwrap();
            assert!(!leaver.game.lock().is_closed, "{} was dropped", leaver.name);
            try_everything(&leaver);
            drop(leaver);
            clients[&next].arrives_on(lobby);
            try_everything(&clients[&next]);
            inside.insert(next);
        }
    };
    let third = (crowd - slots) / 3;
    let began = Instant::now();
    pass_slots_on(&mut clients, &mut inside, third);
    println!("{third} slots passed on, one after another, in {:.1?}", began.elapsed());

    let theirs = doomed.ctl("proxies");
    let began = Instant::now();
    let count: usize = theirs.split(' ').nth(1).unwrap().parse().unwrap();
    doomed.crash();
    let dropped = || {
        clients.iter().filter(|(_, client)| client.game.lock().is_closed).map(|(number, _)| *number).collect::<Vec<_>>()
    };
    eventually("the dead proxy's players are dropped", || dropped().len() == count);
    let dropped = dropped();
    std::thread::scope(|scope| {
        let rejoining: Vec<_> = dropped.iter().map(|&number| scope.spawn(move || (number, join(number)))).collect();
        clients.extend(rejoining.into_iter().map(|thread| thread.join().unwrap()));
    });
    let settled = format!("{slots}/{slots} slots used, {} waiting", clients.len() - slots);
    eventually("everyone has a place", || present().len() == slots && survivor.ctl("queue status").contains(&settled));
    let overtakers = present().difference(&inside).count();
    println!(
        "{count} were back {:.1?} after their proxy was killed, and {overtakers} of their slots had gone to others",
        began.elapsed()
    );
    inside = present();
    let undisturbed: Vec<_> =
        clients.keys().filter(|number| !dropped.contains(number)).map(|number| inside.contains(number)).collect();
    assert!(undisturbed.is_sorted_by(|first, next| first >= next), "someone was passed over");
    for client in inside.iter().map(|number| &clients[number]) {
        client.arrives_on(lobby);
        try_everything(client);
    }

    std::thread::scope(|scope| {
        scope.spawn(|| {
            postgres.crash();
            survivor.logs("players can keep playing");
            postgres.come_up();
        });
        pass_slots_on(&mut clients, &mut inside, third);
    });
    let rest = clients.len() - slots;
    pass_slots_on(&mut clients, &mut inside, rest);

    let (state, mut uses) = (lobby.state.lock(), HashMap::<_, usize>::new());
    for session in &state.player_sessions {
        session
            .chat()
            .into_iter()
            .for_each(|line| *uses.entry((session.forwarded.name.clone(), line)).or_default() += 1);
    }
    println!("At most {} were inside. {} uses of a cooldown or a coin got through.", state.peak_online, uses.len());
    assert_eq!((state.peak_online, uses.values().max()), (slots, Some(&1)));
    assert!(uses.len() > crowd, "only {} commands got through", uses.len());
    let is_whole = "SELECT count(*) FROM balances WHERE amount != 100000 + (SELECT sum(change) FROM ledger WHERE ledger.player = balances.player)";
    assert_eq!(postgres.sql(is_whole), "0");
}
