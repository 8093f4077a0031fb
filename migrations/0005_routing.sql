ALTER TABLE players ADD COLUMN last_server TEXT;

CREATE TABLE queues (
    name    TEXT PRIMARY KEY,
    paused  INTEGER NOT NULL,
    -- Each UUID's 16 bytes, from the first in line.
    players BLOB NOT NULL
) STRICT;

CREATE TABLE listings (
    list       TEXT NOT NULL CHECK (list IN ('ban', 'whitelist', 'maintenance')),
    -- Empty for the network.
    world      TEXT NOT NULL,
    -- A UUID, a range of addresses, or a name that has not logged in yet, in lower case.
    -- Empty for the row that switches the whitelist or maintenance on.
    subject    TEXT NOT NULL,
    -- What admins call the subject.
    label      TEXT NOT NULL,
    reason     TEXT NOT NULL,
    expires_at INTEGER,
    PRIMARY KEY (list, world, subject)
) STRICT;
