"""Definitions: series, models, policies, the bank and its keys."""
