"""What the demo prints about its bank."""

from app import labels
from app.cli.demo.bank import PORTFOLIOS
from app.cli.display.numbers import money, zone_name
from app.cli.display.terminal import heading, say, table
from app.client import Client
from app.risk.models.presets import DEFAULT_PRESET, RECOMMENDED_PRESET


def print_figures(client: Client) -> None:
    bank = client.bank_capital()
    charges = {row.series: row for row in bank.items}
    # What holds others comes first. Without the bank's portfolios, whatever else is stored is shown.
    rows = [charges[one.name] for one in reversed(PORTFOLIOS) if one.name in charges] or bank.items
    say()
    heading(f"{client.bank().name or 'The demo'}: tomorrow's 99% VaR and the charge")
    table(
        ["Series", "For", ">VaR", "Zone", ">Violations", f">{labels.CHARGE}"],
        (
            [
                row.series,
                str(row.date),
                money(row.var_amount, row.currency),
                zone_name(row.zone),
                f"{row.violations} in {row.backtest_days}",
                money(row.whole_amount, row.currency),
            ]
            for row in rows
        ),
    )
    if bank.bank and client.frtb_policy(bank.bank.series).enabled:
        for found in client.frtb_history(bank.bank.series, since=bank.bank.as_of):
            say(f"The bank's {labels.FRTB} is {money(found.charge_amount, found.currency)}.")
    for missing in bank.missing:
        say(f"{missing.series}: {missing.note}")
    if alerts := client.alerts(status="open"):
        say()
        heading("To review")
        table(
            ["Series", "Alert", "Detail"], ([one.series, one.kind, one.detail] for one in alerts), prose=True
        )
    say()
    say(
        "The prices of the S&P 500, the NASDAQ and oil are real, and so is the VIX. The bank, its holdings, its "
        "posted P&L and standardised charges, the exchange rate and all yields are simulated."
    )
    say(
        f"The official model is {RECOMMENDED_PRESET}, which we recommend. It leaves the green zone less often than "
        f"the default, {DEFAULT_PRESET}, and costs about 3% more capital."
    )
