"""Numerics only: arrays in, frozen results out. Knows no SQL, HTTP or clock."""
