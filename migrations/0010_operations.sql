-- The id of the money operation that wrote the line. The log names it when a commit goes unanswered.
ALTER TABLE ledger ADD COLUMN operation TEXT;

-- Recent operations, so that a proxy that lost its connection during a commit can learn the outcome.
CREATE TABLE operations (
    id      TEXT PRIMARY KEY,
    at      INTEGER NOT NULL,
    is_done INTEGER NOT NULL
) STRICT;
CREATE INDEX operations_by_time ON operations (at);

-- The latest time that retention trusts. It does not follow a system clock that jumps ahead.
CREATE TABLE retention_clock (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    at INTEGER NOT NULL
) STRICT;

CREATE INDEX ledger_by_time ON ledger (at);
CREATE INDEX audit_log_by_time ON audit_log (at);
CREATE INDEX permission_entries_by_expiry ON permission_entries (expires_at) WHERE expires_at IS NOT NULL;
