"""Commands for what the dashboard's first screen shows: the tree of desks, and the day's change."""

from typing import TYPE_CHECKING

from app import labels
from app.cli.display import series_text
from app.cli.display.numbers import ABSENT, money
from app.cli.display.terminal import facts, heading, say, table
from app.cli.option_groups import Commands, Service
from app.cli.options import PORTFOLIOS, AsOf, SeriesName

if TYPE_CHECKING:
    from app.schemas.change import DayChange

commands = Commands()

_CAUSES = {
    "markets": "Markets",
    "trades": "Trades",
    "markets_and_trades": "Markets and trades",
    "model": "Another model",
    "corrections": "Corrections",
    **labels.MEASURES,
    "multiplier": "Multiplier",
    "regime": "Another regime",
}


@commands.command(rich_help_panel=PORTFOLIOS)
def desks(service: Service, as_of: AsOf = None) -> None:
    """Show the bank as a tree of portfolios, with each one's VaR and charge."""
    with service.connect() as client:
        found = client.desks(as_of=as_of)
    series_text.warn_if_stale(found.stale)
    lines = [
        [
            "  " * one.depth + one.series,
            str(one.as_of or ABSENT),
            money(one.var_amount),
            money(one.charge_amount),
            one.currency or "",
        ]
        for one in found
    ]
    titles = ["Series", "As of", ">99% VaR", f">{labels.CHARGE}", "Currency"]
    service.show(found, lambda: table(titles, lines) if lines else say(series_text.NOTHING_YET))


@commands.command(rich_help_panel=PORTFOLIOS)
def change(series: SeriesName, service: Service, as_of: AsOf = None) -> None:
    """Say why the VaR and the charge moved since the evening before: markets, trades or the multiplier."""
    with service.connect() as client:
        found = client.change(series, as_of=as_of)
    series_text.warn_if_stale(found.stale)
    service.show(found, lambda: _show_change(found))


def _show_change(found: "DayChange") -> None:
    for title, bridge in (("99% VaR", found.var), (labels.CHARGE, found.charge)):
        heading(f"{title} of {found.series}")
        facts(
            [
                (str(found.previous_as_of), money(bridge.before_amount, found.currency)),
                *(
                    (_CAUSES.get(step.cause, step.cause), "+" * (step.amount > 0) + money(step.amount))
                    for step in bridge.steps
                ),
                (str(found.as_of), money(bridge.after_amount, found.currency)),
            ]
        )
    if found.traded:
        heading("The largest trades")
        lines = [[one.series, one.member, money(one.amount)] for one in found.traded]
        table(["Series", "Through", ">Bought or sold"], lines)
    if found.note:
        say(found.note)
