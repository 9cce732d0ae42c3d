"""The commands, by the noun that users type."""
