-- Times are milliseconds since the Unix epoch. Players are keyed by their hyphenated UUID.

CREATE TABLE players (
    id         TEXT PRIMARY KEY,
    -- NULL once another account has taken the name.
    name       TEXT COLLATE NOCASE UNIQUE,
    first_seen INTEGER NOT NULL,
    last_seen  INTEGER NOT NULL
) STRICT;

CREATE TABLE permission_groups (
    name TEXT PRIMARY KEY
) STRICT;

CREATE TABLE permission_entries (
    -- 'name' stands for a player who has not logged in yet.
    holder_kind TEXT NOT NULL CHECK (holder_kind IN ('user', 'name', 'group')),
    holder      TEXT NOT NULL,
    -- Earlier entries override later ones.
    position    INTEGER NOT NULL,
    kind        TEXT NOT NULL CHECK (kind IN ('allow', 'deny', 'parent', 'meta')),
    key         TEXT NOT NULL,
    value       TEXT,
    server      TEXT,
    world       TEXT,
    expires_at  INTEGER,
    PRIMARY KEY (holder_kind, holder, position)
) STRICT;

CREATE TABLE audit_log (
    id     INTEGER PRIMARY KEY,
    at     INTEGER NOT NULL,
    actor  TEXT NOT NULL,
    change TEXT NOT NULL
) STRICT;

CREATE TABLE command_uses (
    player  TEXT NOT NULL,
    rule    TEXT NOT NULL,
    used_at INTEGER NOT NULL,
    PRIMARY KEY (player, rule)
) STRICT;
