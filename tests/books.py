"""Books for the overview's and the report's tests, and ways to read a report."""

import io
from html.parser import HTMLParser

import openpyxl

from tests.markets import garch_returns, rows_of

HISTORICAL = {"type": "historical", "window": 100}
RISKMETRICS = {"type": "riskmetrics", "window": 100}
HOSTILE = """=1+1 "a" 'b' <script>window.broken = 1</script><img src=x onerror="window.broken = 1">"""


def calm_rows(days, violations):
    """Under `HISTORICAL`, only the last `violations` days are violations: each is worse than all before it."""
    values = [0.01 if day % 2 else -0.01 for day in range(days - violations)]
    return rows_of(values + [-0.02 - 0.005 * day for day in range(violations)])


def trading_rows(days, seed):
    """With a position that changes, and an actual P&L that is sometimes worse than the hypothetical one."""
    rows, noise, held = rows_of(garch_returns(days, seed)), garch_returns(days, seed + 1), 1e6
    for day, row in enumerate(rows):
        row["actual_pnl"] = float(held * (row["value"] + noise[day] / 2))
        if day % 70 == 69:
            held = row["position"] = 1e6 + 5000 * day
    return rows


def set_policy(api, series, **policy):
    answer = api.put(f"{series}/capital-policy", json=policy)
    assert answer.status_code == 200, answer.text


def report(api, **query):
    answer = api.get(
        "/v1/report", params={"from" if name == "since" else name: query[name] for name in query}
    )
    assert answer.status_code == 200, answer.text
    return answer


def workbook(api, **query):
    return openpyxl.load_workbook(io.BytesIO(report(api, format="xlsx", **query).content))


def records(book, sheet):
    """A sheet's rows by heading, with dates as the API writes them."""
    headings, *rows = book[sheet].iter_rows(values_only=True)
    plain = [[cell.date().isoformat() if hasattr(cell, "date") else cell for cell in row] for row in rows]
    return [dict(zip(headings, row, strict=True)) for row in plain]


class Document(HTMLParser):
    """A page's elements with their attributes, its text, and its table rows as lists of text."""

    def __init__(self, markup):
        super().__init__()
        self.elements, self.rows, self.text, self._in_cell = [], [], "", False
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        elif tag == "small":
            self.handle_data(" | ")

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def count(self, tag, css_class):
        return sum(name == tag and found.get("class") == css_class for name, found in self.elements)
