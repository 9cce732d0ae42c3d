"""Tailwatch: a bank's daily Value-at-Risk service."""

__version__ = "1.2.0"
