-- As SQLite's 0011_luckperms_rules.sql, where the columns are explained.

ALTER TABLE permission_entries ADD COLUMN priority BIGINT;
ALTER TABLE permission_entries ADD COLUMN contexts TEXT;
ALTER TABLE permission_entries ADD COLUMN is_luckperms BIGINT NOT NULL DEFAULT 0;
