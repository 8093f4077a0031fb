CREATE TABLE plugin_data (
    plugin TEXT NOT NULL,
    key    TEXT NOT NULL,
    -- As JSON.
    value  TEXT NOT NULL,
    PRIMARY KEY (plugin, key)
) STRICT;
