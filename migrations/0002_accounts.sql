-- Amounts are in ten-thousandths of a currency's unit.

ALTER TABLE players ADD COLUMN played INTEGER NOT NULL DEFAULT 0;

CREATE TABLE balances (
    player   TEXT NOT NULL,
    currency TEXT NOT NULL,
    amount   INTEGER NOT NULL CHECK (amount >= 0),
    PRIMARY KEY (player, currency)
) STRICT;

-- Every change to a balance.
CREATE TABLE ledger (
    id       INTEGER PRIMARY KEY,
    at       INTEGER NOT NULL,
    player   TEXT NOT NULL,
    currency TEXT NOT NULL,
    change   INTEGER NOT NULL,
    balance  INTEGER NOT NULL,
    reason   TEXT NOT NULL
) STRICT;

-- Payments for which nothing has been handed over yet. Any that are here at start are refunded.
CREATE TABLE escrow (
    payment INTEGER PRIMARY KEY REFERENCES ledger (id)
) STRICT;

-- Refunds of items and experience, to be made when the player is next on the server.
CREATE TABLE owed_commands (
    id      INTEGER PRIMARY KEY,
    player  TEXT NOT NULL,
    server  TEXT NOT NULL,
    command TEXT NOT NULL
) STRICT;
CREATE INDEX owed_commands_by_player ON owed_commands (player, server);

CREATE TABLE variables (
    player TEXT NOT NULL,
    key    TEXT NOT NULL,
    value  TEXT NOT NULL,
    PRIMARY KEY (player, key)
) STRICT;
