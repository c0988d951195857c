"""How a table reads, and the config that it needs: as data, and then as TOML."""
