//! Measures how soon the real binary offers a freed slot, with a thousand players in the queue.

#[allow(dead_code, unused_imports)]
#[path = "../tests/e2e/harness/mod.rs"]
mod harness;

use std::time::{Duration, Instant};

use harness::{NEWEST, Network, Setup};

const WAITING: usize = 1000;
const ROUNDS: usize = 200;

/// Returns the time from `action` until the lobby receives a new connection's handshake.
fn time_to_login(network: &Network, action: impl FnOnce()) -> Duration {
    let before = network.lobby.state.lock().logins.len();
    let start = Instant::now();
    action();
    network.lobby.state.wait(|state| (state.logins.len() > before).then(|| start.elapsed())).expect("nobody came")
}

fn main() {
    let network = Network::start(Setup::default().world("lobby", "queue: { max-players: 1 }"));
    let (mut inside, _) = network.player("First", NEWEST);
    let switch = |_| {
        inside.switch_to("survival", &network.survival);
        let time = time_to_login(&network, || inside.command("server lobby"));
        inside.arrives_on(&network.lobby);
        time
    };
    let floor: Vec<_> = (0..ROUNDS).map(switch).collect();

    let join =
        |place| Some(network.proxy.join(&format!("P{place}"), NEWEST)).inspect(|client| client.arrives_in_limbo());
    let mut line = (0..WAITING + ROUNDS).filter_map(join).collect::<Vec<_>>().into_iter();
    let mut offers = Vec::new();
    for next in line.by_ref().take(ROUNDS) {
        offers.push(time_to_login(&network, || drop(inside)));
        next.arrives_on(&network.lobby);
        inside = next;
    }

    let mut median_of_floor = None;
    for (name, mut times) in [("/server to a world with room", floor), ("a freed slot", offers)] {
        times.sort();
        let [median, high, highest] =
            [ROUNDS / 2, ROUNDS * 99 / 100, ROUNDS - 1].map(|index| times[index].as_secs_f64() * 1e3);
        let ratio = median / *median_of_floor.get_or_insert(median);
        println!("{name:30} median {median:5.2} ms ({ratio:.1}×)  p99 {high:5.2} ms  longest {highest:5.2} ms");
    }
}
