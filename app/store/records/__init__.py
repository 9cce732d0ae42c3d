"""Observations, and the forecasts, violations and figures that are made from them."""
