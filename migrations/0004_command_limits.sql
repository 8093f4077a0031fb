CREATE TABLE command_counts (
    player  TEXT NOT NULL,
    rule    TEXT NOT NULL,
    count   INTEGER NOT NULL,
    used_at INTEGER NOT NULL,
    PRIMARY KEY (player, rule)
) STRICT;

-- Global resets are counted from the latest of these.
CREATE TABLE global_resets (
    started_at INTEGER NOT NULL
) STRICT;

-- What someone who may has written on a sign. A sign that says anything else does not reach the console.
CREATE TABLE console_signs (
    place   TEXT PRIMARY KEY,
    command TEXT NOT NULL
) STRICT;
