"""Plan files: the tables of an instance and the options for it, kept together as TOML."""
