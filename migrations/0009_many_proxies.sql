-- Whose work is under way, so that it is given up only when that proxy has gone. 0 is one that has.
ALTER TABLE escrow ADD COLUMN proxy INTEGER NOT NULL DEFAULT 0;
ALTER TABLE rewards ADD COLUMN proxy INTEGER NOT NULL DEFAULT 0;
ALTER TABLE resets ADD COLUMN proxy INTEGER NOT NULL DEFAULT 0;

CREATE INDEX players_by_name ON players (lower(name));

-- What running proxies tell one another: who is online, and who has which place. A NULL value is one that has gone.
CREATE TABLE facts (
    key      TEXT PRIMARY KEY,
    value    TEXT,
    revision INTEGER NOT NULL,
    at       INTEGER NOT NULL
) STRICT;
CREATE INDEX facts_by_revision ON facts (revision);

-- What may happen only once, and has: a scheduled job, or the use of a transfer's pass.
CREATE TABLE claims (
    name       TEXT PRIMARY KEY,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX claims_by_expiry ON claims (expires_at);

CREATE TABLE secrets (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;
