use crate::harness::*;

#[test]
fn yapp_selects_changes_and_tests_and_one_failed_part_stops_no_other() {
    let network = Network::start(Setup::default());
    let _player = network.player("nisovin", NEWEST);
    let yapp = |line: &str| network.proxy.ctl(&format!("yapp {line}"));
    yapp("g:a | g:b | + test.*** | -- test.node");
    assert!(
        network
            .proxy
            .try_ctl(r#"yapp nis | + nope | + a | g+ b | prefix = "[&bA|B&f] " | = color blue | @ nisovin"#)
            .is_err()
    );
    assert_eq!(
        network.proxy.ctl("perm user nisovin info"),
        "nisovin\n- parent a\n- parent b\n- parent default\n- prefix \"[&bA|B&f] \"\n- color \"blue\"\n"
    );
    assert!(yapp("? test.node").contains("decided by test.node false on group b"));
    assert!(
        yapp("w:survival | n+ test.node | ? test.node").contains("decided by test.node true world=survival on nisovin")
    );
    assert!(yapp("w: | =g a | ? b").contains("nisovin is not in the group b"));
}
