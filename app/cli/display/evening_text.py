"""An evening as text: its files, the bank's figures and the findings."""

from itertools import groupby
from pathlib import PurePath
from typing import TYPE_CHECKING

from app import labels
from app.cli.display.numbers import count, kind_name, money
from app.cli.display.terminal import facts, heading, say, table, warn
from app.cli.display.understood_text import show_understood
from app.cli.exits import in_command_terms
from app.services.notes import some_of

if TYPE_CHECKING:
    from app.schemas.evenings import CheckedEvening, EveningStored, FileStored

_SORTS = {"scenario_pnl": "scenario P&L", "pnl": "front-office P&L", "ends": "end dates"}
_TOLD_OF_A_KIND, _WARNINGS_OF_A_FILE = 3, 10
_STATUSES = {
    "complete": ("is complete.", "green"),
    "computing": ("is still being computed. Run this again, or allow it longer.", "yellow"),
    "incomplete": ("is incomplete.", "red"),
}


def show_stored(stored: "EveningStored") -> None:
    heading(f"Files for {stored.date}, in the order of posting")
    rows = ([PurePath(one.name).name, _SORTS.get(one.sort, one.sort), _content(one)] for one in stored.files)
    table(["File", "Read as", "Content"], rows, prose=True)
    new = [
        f"{name} ({kind_name(one)} in {one.currency}, {one.calendar})" for name, one in stored.created.items()
    ]
    dropped = [(name, members) for file in stored.files for name, members in file.no_longer_held.items()]
    listed = {
        "New series": new,
        "New desks": [name for file in stored.files for name in file.created],
        "Joined the parent": [name for file in stored.files for name in file.joined],
        "No longer held": [f"{member} by {name}" for name, members in dropped for member in members],
    }
    facts((what, some_of(names) or None) for what, names in listed.items())
    for file in stored.files:
        show_understood(file.understood)
    for warning in stored.warnings:
        warn(in_command_terms(warning))
    for file in stored.files:
        for warning in file.warnings[:_WARNINGS_OF_A_FILE]:
            warn(f"{PurePath(file.name).name}: {in_command_terms(warning)}")
        if (more := len(file.warnings) - _WARNINGS_OF_A_FILE) > 0:
            warn(f"{PurePath(file.name).name}: --json lists {count(more, 'more warning')}.")
    say()


def _content(file: "FileStored") -> str:
    days = " to ".join(dict.fromkeys(str(day) for day in (file.first_date, file.last_date) if day))
    counts = {"new": file.inserted, "unchanged": file.unchanged, "replaced": file.restated}
    done = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number)
    return "; ".join(filter(None, [some_of(file.series, 3), days, done])) or "nothing"


def show_evening(evening: "CheckedEvening") -> None:
    if bank := evening.bank:
        heading(f"The figures of {bank.series} for the evening of {bank.as_of}")
        facts(
            [
                (f"99% {labels.VAR}", money(bank.var_amount, bank.currency)),
                (labels.CHARGE, money(bank.whole_amount, bank.currency)),
                (
                    "Zone",
                    f"{bank.zone}, with {count(bank.violations, 'violation')} in {count(bank.backtest_days, 'day')}",
                ),
                ("Note", bank.note),
                ("Known at", evening.known_at.isoformat().replace("+00:00", "Z")),
            ]
        )
    for label, group in groupby(evening.findings, lambda one: one.label):
        findings = list(group)
        heading(label)
        for one in findings[:_TOLD_OF_A_KIND]:
            say(in_command_terms(one.detail))
        if others := [one.series or "" for one in findings[_TOLD_OF_A_KIND:]]:
            say(f"The same goes for {some_of(others)}.")
    if evening.computing:
        say(f"Jobs are under way for {some_of(evening.computing)}.")
    words, colour = _STATUSES.get(evening.status, (f"is {evening.status}.", "red"))
    say(f"The evening{f' of {evening.date}' if evening.date else ''} {words}", f"bold {colour}")
