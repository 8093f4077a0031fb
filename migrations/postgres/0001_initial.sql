-- The same tables as SQLite's migrations make, where their columns are explained. A test holds the two together.
-- Text that is put in order is compared by its bytes, as it is there.

CREATE TABLE players (
    id          TEXT COLLATE "C" PRIMARY KEY,
    name        TEXT COLLATE "C",
    first_seen  BIGINT NOT NULL,
    last_seen   BIGINT NOT NULL,
    played      BIGINT NOT NULL DEFAULT 0,
    last_server TEXT
);
CREATE UNIQUE INDEX players_by_name ON players (lower(name));

CREATE TABLE permission_groups (name TEXT COLLATE "C" PRIMARY KEY);

CREATE TABLE permission_entries (
    holder_kind TEXT NOT NULL CHECK (holder_kind IN ('user', 'name', 'group')),
    holder      TEXT COLLATE "C" NOT NULL,
    position    BIGINT NOT NULL,
    kind        TEXT NOT NULL CHECK (kind IN ('allow', 'deny', 'parent', 'meta')),
    key         TEXT NOT NULL,
    value       TEXT,
    server      TEXT,
    world       TEXT,
    expires_at  BIGINT,
    PRIMARY KEY (holder_kind, holder, position)
);

CREATE TABLE audit_log (id BIGSERIAL PRIMARY KEY, at BIGINT NOT NULL, actor TEXT NOT NULL, change TEXT NOT NULL);

CREATE TABLE command_uses (player TEXT, rule TEXT, used_at BIGINT NOT NULL, PRIMARY KEY (player, rule));
CREATE TABLE command_counts (player TEXT, rule TEXT, count BIGINT NOT NULL, used_at BIGINT NOT NULL, PRIMARY KEY (player, rule));
CREATE TABLE global_resets (started_at BIGINT NOT NULL);
CREATE TABLE console_signs (place TEXT PRIMARY KEY, command TEXT NOT NULL);

CREATE TABLE balances (player TEXT, currency TEXT, amount BIGINT NOT NULL CHECK (amount >= 0), PRIMARY KEY (player, currency));

CREATE TABLE ledger (
    id       BIGSERIAL PRIMARY KEY,
    at       BIGINT NOT NULL,
    player   TEXT NOT NULL,
    currency TEXT NOT NULL,
    change   BIGINT NOT NULL,
    balance  BIGINT NOT NULL,
    reason   TEXT NOT NULL
);
CREATE TABLE escrow (payment BIGINT PRIMARY KEY REFERENCES ledger (id), proxy BIGINT NOT NULL DEFAULT 0);

CREATE TABLE owed_commands (id BIGSERIAL PRIMARY KEY, player TEXT NOT NULL, server TEXT NOT NULL, command TEXT NOT NULL);
CREATE INDEX owed_commands_by_player ON owed_commands (player, server);

CREATE TABLE variables (player TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (player, key));

CREATE TABLE held_game_rules (server TEXT, dimension TEXT, name TEXT, original TEXT NOT NULL, PRIMARY KEY (server, dimension, name));

CREATE TABLE queues (name TEXT PRIMARY KEY, paused BIGINT NOT NULL, players BYTEA NOT NULL);

CREATE TABLE listings (
    list       TEXT CHECK (list IN ('ban', 'whitelist', 'maintenance')),
    world      TEXT,
    subject    TEXT,
    label      TEXT NOT NULL,
    reason     TEXT NOT NULL,
    expires_at BIGINT,
    PRIMARY KEY (list, world, subject)
);

CREATE TABLE rewards (
    id      BIGSERIAL PRIMARY KEY,
    at      BIGINT NOT NULL,
    player  TEXT NOT NULL,
    name    TEXT NOT NULL,
    server  TEXT,
    origin  TEXT NOT NULL,
    command TEXT NOT NULL,
    is_give BIGINT NOT NULL,
    state   TEXT NOT NULL CHECK (state IN ('due', 'sending', 'doubt')),
    proxy   BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX rewards_by_player ON rewards (player, state);

CREATE TABLE resets (
    world   TEXT PRIMARY KEY,
    at      BIGINT NOT NULL,
    phase   TEXT NOT NULL,
    regions TEXT NOT NULL,
    failure TEXT,
    proxy   BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE return_points (
    player    TEXT PRIMARY KEY,
    server    TEXT NOT NULL,
    dimension TEXT NOT NULL,
    x         DOUBLE PRECISION NOT NULL,
    y         DOUBLE PRECISION NOT NULL,
    z         DOUBLE PRECISION NOT NULL,
    yaw       DOUBLE PRECISION NOT NULL,
    pitch     DOUBLE PRECISION NOT NULL
);

CREATE TABLE plugin_data (plugin TEXT, key TEXT COLLATE "C", value TEXT NOT NULL, PRIMARY KEY (plugin, key));

CREATE TABLE facts (key TEXT COLLATE "C" PRIMARY KEY, value TEXT, revision BIGINT NOT NULL, at BIGINT NOT NULL);
CREATE INDEX facts_by_revision ON facts (revision);

CREATE TABLE claims (name TEXT PRIMARY KEY, expires_at BIGINT NOT NULL);
CREATE INDEX claims_by_expiry ON claims (expires_at);

CREATE TABLE secrets (name TEXT PRIMARY KEY, value TEXT NOT NULL);
