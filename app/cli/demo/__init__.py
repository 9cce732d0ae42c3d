"""The demo's bank, and the tutorial's files."""
