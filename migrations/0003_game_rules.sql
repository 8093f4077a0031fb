-- What a museum's game rules were before it switched them off.
CREATE TABLE held_game_rules (
    server    TEXT NOT NULL,
    dimension TEXT NOT NULL,
    name      TEXT NOT NULL,
    original  TEXT NOT NULL,
    PRIMARY KEY (server, dimension, name)
) STRICT;
