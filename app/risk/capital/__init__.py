"""Capital: the Basel charge, stressed VaR and simulated capital requirements."""
