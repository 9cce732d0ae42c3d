"""Which FRTB policy governs each of a portfolio's evenings."""

from collections.abc import Iterable, Sequence
from datetime import date

from app.risk.frtb.measure import Terms
from app.services.records.series_view import SeriesView
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.portfolios import frtb_policies, holdings
from app.store.portfolios.frtb_policies import FrtbPolicyRecord

DESK_KINDS = ("portfolio", "pnl")


def frtb_policies_of(view: SeriesView) -> list[FrtbPolicyRecord]:
    return frtb_policies.of_portfolio(view.connection, view.series.id, view.inputs_known_at)


def standing_on(policies: Sequence[FrtbPolicyRecord], evening: date) -> FrtbPolicyRecord | None:
    """It may be one that switches the charge off."""
    return next((one for one in reversed(policies) if one.effective_from <= evening), None)


def enabled_on(policies: Sequence[FrtbPolicyRecord], evening: date) -> FrtbPolicyRecord | None:
    policy = standing_on(policies, evening)
    return policy if policy and policy.enabled else None


def terms_of(policy: FrtbPolicyRecord, members: Iterable[str]) -> Terms:
    """`members` are the evening's direct holdings."""
    stress = (policy.stress_from, policy.stress_to) if policy.stress_from and policy.stress_to else None
    left_out = set(members) - set(policy.desks) if policy.desks else ()
    return Terms(policy.search_from, stress, policy.reduced_set, left_out)


def direct_members(view: SeriesView, since: date, until: date) -> dict[date, list[SeriesRecord]]:
    """The series that each snapshot holds, from the one in force on `since`."""
    stored = holdings.read(view.connection, {view.series.id: since}, until, view.known_at)[view.series.id]
    standing = [one for one in stored if not one.withdrawn]
    records = series.named(view.connection, {name for one in standing for name in one.members})
    return {one.date: [records[name] for name in one.members] for one in standing}
