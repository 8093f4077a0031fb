use jiff::Timestamp;

use crate::harness::*;

/// The days left on each of Alex's entries that has these words, or `None` for a permanent entry.
fn days_left(proxy: &Proxy, words: &str) -> Vec<Option<i64>> {
    let days = |end: &str| {
        let end: Timestamp = end.replace(" UTC", "Z").parse().unwrap();
        (end.duration_since(Timestamp::now()).as_hours() + 12) / 24
    };
    let info = proxy.ctl("perm user Alex info");
    let entries = info.lines().filter(|line| line.contains(words));
    entries.map(|line| line.split_once(" until ").map(|(_, end)| days(end))).collect()
}

#[test]
fn a_temporary_entry_is_added_and_removed_without_losing_another() {
    let network = Network::start(Setup::default());
    network.proxy.ctl("perm creategroup vip");
    for (kind, add, remove, name, value) in [
        ("parent", "add", "remove", "vip", ""),
        ("permission", "set", "unset", "kit.fly", "true"),
        ("meta", "set", "unset", "title", "knight"),
    ] {
        let steps: [(String, &[Option<i64>]); 12] = [
            (format!("{add} {name} {value}"), &[None]),
            (format!("{add}temp {name} {value} 7d"), &[Some(7), None]),
            (format!("{remove}temp {name}"), &[None]),
            (format!("{add}temp {name} {value} 30d"), &[Some(30), None]),
            (format!("{add}temp {name} {value} 1d"), &[Some(30), None]),
            (format!("{add}temp {name} {value} 1d accumulate"), &[Some(31), None]),
            (format!("{remove}temp {name} 7d"), &[Some(24), None]),
            (format!("{remove} {name} permanent"), &[Some(24)]),
            (format!("{add}temp {name} {value} 2d replace"), &[Some(2)]),
            (format!("{add}temp {name} {value} 9d"), &[Some(9)]),
            (format!("{remove} {name}"), &[]),
            (format!("{add}temp {name} {value} 3d accumulate"), &[Some(3)]),
        ];
        for (step, expected) in steps {
            network.proxy.ctl(&format!("perm user Alex {kind} {step}"));
            assert_eq!(days_left(&network.proxy, name), expected, "{step}");
        }
    }
}

#[test]
fn a_short_entry_does_not_cut_a_long_one() {
    let network = Network::start(Setup::default());
    let proxy = &network.proxy;
    proxy.ctl("perm user Alex permission settemp kit.fly true 30d");
    proxy.ctl("perm user Alex permission settemp kit.fly false 1d");
    assert_eq!(days_left(proxy, "kit.fly"), [Some(1), Some(30)]);
    assert!(proxy.ctl("perm user Alex check kit.fly").contains("is false"));
    proxy.ctl("perm user Alex permission unsettemp kit.fly false");
    assert!(proxy.ctl("perm user Alex permission settemp kit.fly true 1d").contains("lasts longer"));
    assert_eq!(days_left(proxy, "kit.fly"), [Some(30)]);

    proxy.ctl("vip add Alex 30d");
    proxy.ctl("vip add Alex 1d");
    assert_eq!(days_left(proxy, "queue.bypass"), [Some(30)]);
}
