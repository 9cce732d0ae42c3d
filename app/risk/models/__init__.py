"""VaR models: their specs, estimators and the loop that rolls them through a history."""
