"""The command, the report and the dashboard call a figure by one name."""

import re
from pathlib import Path

from app import labels

APP = Path(labels.__file__).parent
# Each of these once meant the charge in one place, and one of its terms or nothing in another.
OTHER_NAMES = re.compile(
    r"(ten-day|total|stressed) (capital )?charge|[\"`>]capital charge|charge on (stressed )?VaR", re.I
)


def of_the_dashboard(table):
    source = (APP / "dashboard/shared/format.js").read_text(encoding="utf-8")
    entries = re.search(rf"export const {table} = {{(.*?)}};", source, re.S)[1]
    return dict(re.findall(r'"?([\w.]+)"?: "([^"]*)"', entries))


def test_the_dashboard_has_the_same_words():
    assert of_the_dashboard("MEASURES") == labels.MEASURES
    assert of_the_dashboard("REGIMES") == labels.REGIMES
    assert of_the_dashboard("RISK_CLASSES") == labels.RISK_CLASSES
    words = {
        name.lower(): word for name, word in vars(labels).items() if name.isupper() and isinstance(word, str)
    }
    assert of_the_dashboard("MEASURES") | of_the_dashboard("LABELS") == words


def test_the_charge_and_its_terms_have_no_other_name():
    files = [
        file
        for room in ("cli", "report", "dashboard")
        for file in (APP / room).rglob("*")
        if file.suffix in (".py", ".js", ".html")
    ]
    assert {file.suffix for file in files} == {".py", ".js", ".html"}
    assert [file for file in files if OTHER_NAMES.search(file.read_text(encoding="utf-8"))] == []
