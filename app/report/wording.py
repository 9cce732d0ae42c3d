"""The words and number formats that the report's page and its workbook share."""

from app.risk.capital.zones import BACKTEST_DAYS
from app.schemas.controls import Alert, CheckedSignOff, Review
from app.schemas.portfolios import StressResult
from app.schemas.report import Exceedance, Measure, Report

LIMIT_STATUSES = {"ok": "Within", "near": "Near", "breached": "Breached", None: "Not measured"}
YES_OR_NO = {True: "Yes", False: "No", None: "Not known"}
ALERT_KINDS = {"desk_failed": "Failed FRTB tests", "zone": "Change of zone", "guarded": "Guarded change"}
# The Basel Committee's four (1996).
_CAUSES = {
    "integrity": "Model integrity",
    "accuracy": "Model accuracy",
    "market": "Market moves",
    "intraday": "Intraday trading",
}
_ACTIONS = {"comment": "noted", "close": "closed", "waive": "waived"}

BASIS = {
    "VaR": "One-day, 99%, positive for a loss; made on the evening stated, for the next business day. Figures are "
    "amounts where a series has a position, and otherwise percentages of the position or the series' own unit.",
    "ES": "Expected shortfall: the average loss on the days that exceed the VaR. It is not in the charge.",
    "Charge": "√10 times the larger of the latest VaR and the multiplier times the mean of the last 60, which is "
    "given with it. That is the VaR term. Basel 2.5 adds the stressed term, which is the same on stressed VaR. "
    "Risk-weighted assets (RWA) are 12.5 times the charge.",
    "Zone": "Green up to 4 violations in 250 days, yellow from 5, red from 10. Where actual P&L is recorded, the "
    "higher of the hypothetical and the actual count applies.",
    "Portfolios": "A portfolio's VaR is that of all it holds, netted and in its own currency. The charges of desks "
    "therefore do not add up to the bank's. Contributions do add up to its VaR, and a hedge's is negative.",
    "Totals": "Plain sums within a currency, with no diversification, of the series that no portfolio holds. "
    "Currencies are never added or converted.",
    "Stress tests": "The evening's holdings, revalued for a past move from close to close or for stated shocks.",
    "MR3": "Ten-day figures are √10 times the one-day figures of each evening in the period, under the model that "
    "was official that evening. Series peak on different days, so their extremes are not summed.",
    "Stressed VaR": "99% historical simulation on the stress period that the capital policy names, or else on the "
    "worst 250 consecutive days up to each evening. Under Basel II it is not in the charge: it is given for "
    "information, except for portfolios.",
    "MR4": "Each day's result beside the one-day VaR made the evening before. The hypothetical result is the "
    "day's return on that evening's position. An exception, or violation, is a loss strictly above the VaR.",
    "Regimes": "MR3 and MR4 are the disclosure tables of Basel II and 2.5, and the charge is theirs unless it is "
    "called FRTB's. MR2 is FRTB's table. Under FRTB the name MR3 means another table, and there is no MR4.",
    "FRTB": "IMCC is half the stressed, liquidity-adjusted 97.5% ES of the whole, plus half the sum of that of each "
    "risk class. SES covers the series that are not modellable. The FRTB charge is the larger of their latest sum, "
    "and the multiplier times the mean of 60 IMCCs plus the mean of 60 SESs.",
}


def particulars(report: Report) -> dict[str, str]:
    """Which days, forecasts and records the report rests on."""
    start = report.since or f"Each series' last {BACKTEST_DAYS} days, up"
    known_at = report.known_at or report.made_at
    return {
        "Period": f"{start} to {report.as_of}",
        "Forecasts": "As reported" if report.forecasts == "as_reported" else "Recomputed",
        "Records as known at": f"{known_at:%Y-%m-%d %H:%M:%S} UTC",
    }


def title(report: Report) -> str:
    return f"{report.bank_name}: daily market risk report" if report.bank_name else "Daily market risk report"


def sign_off(signed: CheckedSignOff | None) -> str:
    if signed is None:
        return "Not signed off"
    comment = f": {signed.comment}" if signed.comment else ""
    return f"By {signed.actor} at {signed.known_at:%Y-%m-%d %H:%M:%S} UTC{comment}"


def alert_kind(alert: Alert) -> str:
    return ALERT_KINDS.get(alert.kind, alert.kind.replace("_", " ").capitalize())


def alert_status(alert: Alert) -> str:
    return "Waived" if alert.waived else alert.status.capitalize()


def explanation(exception: Exceedance) -> list[str]:
    """A sentence for each review, after one on the holdings that lost most."""
    if (alert := exception.alert) is None:
        return ["No review is recorded." if exception.live else "Backfilled day, not reviewed."]
    losers = [
        f"{one['series']} ({number(one['loss_amount'])})" for one in alert.facts.get("holdings", ())[:3]
    ]
    return [f"Largest losses: {', '.join(losers)}."] * bool(losers) + reviews(alert)


def reviews(alert: Alert) -> list[str]:
    waiting = f"Open, due {alert.due}." if alert.due else "Open."
    return [_review(alert, one) for one in alert.reviews] + [waiting] * (alert.status == "open")


def _review(alert: Alert, review: Review) -> str:
    cause = _CAUSES.get(review.cause or "", review.cause) if alert.kind == "violation" else review.cause
    said = ": ".join(filter(None, (cause, review.comment)))
    done = f"{_ACTIONS[review.action]} by {review.actor} on {review.recorded_at:%Y-%m-%d}"
    done += f", with the reference {review.reference}" if review.reference else ""
    done += f"; not counted from {review.waived_from}" if review.waived_from else ""
    return f"{said} ({done})" if said else f"{done[0].upper()}{done[1:]}."


def scenario_name(result: StressResult) -> str:
    return result.description or result.scenario


def count(how_many: int, noun: str, plural: str | None = None) -> str:
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


def rounded(value: float | None) -> str:
    """To three digits, for a headline."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if value is not None and size * 0.9995 <= abs(value) < size * 999.5:
            return f"{f'{value / size:#.3g}'.rstrip('.')} {word}"
    return number(value)


def number(value: float | None, beside: float = 0) -> str:
    """With no more decimals than the figure that it stands `beside`."""
    if value is None:
        return "n/a"
    if max(abs(value), abs(beside)) >= 1000 or value == 0:
        return f"{value:z,.0f}"
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:#.4g}"


def figure(value: float | None, measure: Measure, beside: float = 0) -> str:
    return f"{value:,.2%}" if value is not None and measure.is_fraction else number(value, beside)
