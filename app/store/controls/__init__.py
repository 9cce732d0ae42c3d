"""Alerts, limits, sign-offs and webhooks."""
