-- The commands that hand over what a player has drawn. A row goes when its command is known to have run.
CREATE TABLE rewards (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    at      INTEGER NOT NULL,
    player  TEXT NOT NULL,
    name    TEXT NOT NULL,
    -- NULL for whichever server they are next on.
    server  TEXT,
    origin  TEXT NOT NULL,
    command TEXT NOT NULL,
    -- Whether it is the game's own `give`, whose replies are known.
    is_give INTEGER NOT NULL,
    -- One that is found `sending` at start is put in `doubt`, and only an admin takes it out of that.
    state   TEXT NOT NULL CHECK (state IN ('due', 'sending', 'doubt'))
) STRICT;
CREATE INDEX rewards_by_player ON rewards (player, state);
