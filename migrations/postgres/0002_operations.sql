-- As SQLite's 0010_operations.sql, where the columns are explained.

ALTER TABLE ledger ADD COLUMN operation TEXT;

CREATE TABLE operations (id TEXT PRIMARY KEY, at BIGINT NOT NULL, is_done BIGINT NOT NULL);
CREATE INDEX operations_by_time ON operations (at);

CREATE TABLE retention_clock (id BIGINT PRIMARY KEY CHECK (id = 1), at BIGINT NOT NULL);

CREATE INDEX ledger_by_time ON ledger (at);
CREATE INDEX audit_log_by_time ON audit_log (at);
CREATE INDEX permission_entries_by_expiry ON permission_entries (expires_at) WHERE expires_at IS NOT NULL;
