"""What some trades would make of tonight's FRTB charge."""

from collections.abc import Sequence

from app.risk.frtb.subsets import MoveTables
from app.risk.portfolio.scenarios import Scenarios
from app.schemas.capital import Capital
from app.schemas.frtb import FrtbCharge
from app.services.calendars import shifted
from app.services.records.classifications import Classifier
from app.services.records.frtb_policies import enabled_on, frtb_policies_of, terms_of
from app.services.records.portfolios import require_portfolio
from app.services.records.series_view import SeriesView
from app.services.results.frtb_figures import figures_of, first_averaged, measured_on, stored_figures, worded


def frtb_with(view: SeriesView, capital: Capital, cases: Sequence[Scenarios]) -> list[FrtbCharge | None]:
    """With each of these as tonight's holdings, of which the first are the booked ones. None where FRTB is off.

    A trade is in scope, unless it is in a direct holding that the policy leaves out.
    """
    evening, currency = capital.as_of, require_portfolio(view.series)
    if not (policy := enabled_on(frtb_policies_of(view), evening)):
        return [None] * len(cases)
    stored = stored_figures(view, first_averaged(view, evening), shifted(evening, -1))
    earlier, found = [one.measured for one in stored.values()], list[FrtbCharge | None]()
    classifier, tables = Classifier(view.connection, view.known_at), MoveTables()
    terms = terms_of(policy, (line.member for line in cases[0].positions.lines))
    for one in cases:
        measured = measured_on(one.valuation, classifier.of_holdings(one.valuation, currency), terms, tables)
        figures = figures_of(measured, earlier, capital, policy.add_on)
        found.append(worded(figures, view.series.name, currency, evening, stale=capital.stale))
    return found
