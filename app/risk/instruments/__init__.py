"""Curves and instruments: their terms, and what they are worth in many scenarios at once."""
