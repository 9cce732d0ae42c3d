"""One label for each figure, for the command and the report. A test holds the dashboard to the same words."""

VAR = "VaR"
ES = "Expected shortfall"
STRESSED_VAR = "Stressed VaR"
# The whole, for ten days: the VaR term, and under Basel 2.5 the stressed term too.
CHARGE = "Charge"
VAR_TERM = "VaR term"
STRESSED_TERM = "Stressed term"
ONE_DAY_CHARGE = "One-day charge"
RWA = "Risk-weighted assets"
FRTB = "FRTB charge"

MEASURES = {"var": VAR, "es": ES, "stressed_var": STRESSED_VAR, "charge": CHARGE, "frtb": FRTB}
REGIMES = {"basel2": "Basel II", "basel2.5": "Basel 2.5"}
RISK_CLASSES = {
    "interest_rate": "Interest rate",
    "credit_spread": "Credit spread",
    "equity": "Equity",
    "fx": "Foreign exchange",
    "commodity": "Commodity",
    "unclassified": "Unclassified",
}
