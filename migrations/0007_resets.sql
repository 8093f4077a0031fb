-- The last reset of each world. One that is not complete is resumed from its phase.
CREATE TABLE resets (
    world   TEXT PRIMARY KEY,
    at      INTEGER NOT NULL,
    phase   TEXT NOT NULL,
    -- As a JSON list of "x,z". With none, the whole world.
    regions TEXT NOT NULL,
    -- Why it stopped at that phase. NULL while it is under way, and after a crash.
    failure TEXT
) STRICT;

-- Where a player was before `/rwr tp`.
CREATE TABLE return_points (
    player    TEXT PRIMARY KEY,
    server    TEXT NOT NULL,
    dimension TEXT NOT NULL,
    x         REAL NOT NULL,
    y         REAL NOT NULL,
    z         REAL NOT NULL,
    yaw       REAL NOT NULL,
    pitch     REAL NOT NULL
) STRICT;
