"""Judging forecasts and data: backtests, model comparison and the diagnostics of a series."""
