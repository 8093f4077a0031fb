-- Ranks a prefix, a suffix or a weight. On a membership, it marks the user's primary group.
ALTER TABLE permission_entries ADD COLUMN priority INTEGER;
-- Contexts beyond one server and one world, as a JSON list of pairs.
ALTER TABLE permission_entries ADD COLUMN contexts TEXT;
-- Whether LuckPerms' rules, and not the entry's position, decide when it wins.
ALTER TABLE permission_entries ADD COLUMN is_luckperms INTEGER NOT NULL DEFAULT 0;
