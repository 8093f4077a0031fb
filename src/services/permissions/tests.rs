use jiff::Timestamp;

use super::*;
use crate::rules::permissions::edit;
use crate::rules::permissions::testing::entry;
use crate::store::AuditRecord;
use crate::text::errors::UserError;

const PLAYER: Uuid = Uuid::from_u128(1);

fn audit() -> AuditRecord {
    AuditRecord { at: Timestamp::UNIX_EPOCH, actor: "test".into(), change: "a change".into() }
}

async fn load(store: Store) -> Permissions {
    Permissions::load(store, None, &LuckPermsSettings::default()).await.unwrap()
}

async fn set(permissions: &Permissions, holder: &HolderId, line: &str) -> Result<(), PermissionError> {
    let change = |entries: &mut Vec<Entry>| {
        edit::set(entries, entry(line));
        Ok(())
    };
    permissions.edit(holder, audit(), change).await
}

fn has(subscription: &PlayerWatch<PermissionData>, node: &str) -> bool {
    let grants = subscription.current();
    PermissionResolver { grants, context: Context::default(), now: Timestamp::UNIX_EPOCH }.has(node)
}

#[tokio::test]
async fn changes_reach_an_online_player_and_a_deleted_group_stays_gone() {
    let permissions = load(Store::in_memory()).await;
    let (online, vip) = (permissions.subscribe(PLAYER).await.unwrap(), HolderId::Group("vip".into()));
    permissions.create_group("vip".into(), audit()).await.unwrap();
    set(&permissions, &HolderId::User(PLAYER), "parent vip").await.unwrap();
    set(&permissions, &vip, "fly").await.unwrap();
    assert!(has(&online, "fly"));

    permissions.delete_group("vip".into(), audit()).await.unwrap();
    permissions.create_group("vip".into(), audit()).await.unwrap();
    set(&permissions, &vip, "fly").await.unwrap();
    assert!(!has(&online, "fly"));
}

#[tokio::test]
async fn cycles_and_unknown_groups_are_refused() {
    let permissions = load(Store::in_memory()).await;
    let group = |name: &str| HolderId::Group(name.into());
    for name in ["a", "b"] {
        permissions.create_group(name.into(), audit()).await.unwrap();
    }
    set(&permissions, &group("a"), "parent b").await.unwrap();
    set(&permissions, &group("b"), "parent default").await.unwrap();
    for (holder, line, refusal) in [
        ("default", "parent a world=w", "perm.cycle"),
        ("a", "parent a", "perm.cycle"),
        ("a", "parent c", "perm.no-such-group"),
    ] {
        assert_eq!(set(&permissions, &group(holder), line).await.unwrap_err().message().key, refusal);
    }
}

#[tokio::test]
async fn a_grant_to_a_name_binds_at_its_first_login_only() {
    let store = Store::in_memory();
    let permissions = load(store.clone()).await;
    set(&permissions, &HolderId::Name("alex".into()), "fly").await.unwrap();
    for (player, granted) in [(PLAYER, true), (Uuid::from_u128(2), false)] {
        store.record_login(player, "Alex", Timestamp::UNIX_EPOCH).await.unwrap();
        assert_eq!(has(&permissions.subscribe(player).await.unwrap(), "fly"), granted);
    }
}

#[tokio::test]
async fn only_the_players_whom_a_change_affects_are_woken() {
    let permissions = load(Store::in_memory()).await;
    let group = |name: &str| HolderId::Group(name.into());
    for name in ["base", "vip", "other"] {
        permissions.create_group(name.into(), audit()).await.unwrap();
    }
    set(&permissions, &group("vip"), "parent base").await.unwrap();
    set(&permissions, &HolderId::User(PLAYER), "parent vip").await.unwrap();
    let online = permissions.subscribe(PLAYER).await.unwrap();
    let changes = online.watch();

    set(&permissions, &group("other"), "swim").await.unwrap();
    set(&permissions, &HolderId::User(Uuid::from_u128(2)), "fly").await.unwrap();
    permissions.sync().await.unwrap();
    assert!(!changes.has_changed().unwrap());

    set(&permissions, &HolderId::User(PLAYER), "parent other").await.unwrap();
    assert!(has(&online, "swim"));
    set(&permissions, &group("base"), "fly").await.unwrap();
    assert!(has(&online, "fly"));
}
