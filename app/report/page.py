"""The report as one self-contained page, with no script."""

import base64
import hashlib
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from app import __version__, labels
from app.report import page_charts, summary, wording
from app.schemas.report import Report

_STYLE = files("app.report").joinpath("templates/report.css").read_text(encoding="utf-8")
STYLE_SOURCE = f"'sha256-{base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()}'"
CONTENT_POLICY = f"default-src 'none'; style-src {STYLE_SOURCE}; img-src data:; base-uri 'none'"

_templates = Environment(
    loader=PackageLoader("app.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(number=wording.number, figure=wording.figure, rounded=wording.rounded)
_templates.globals.update(chart=page_charts, labels=labels, summary=summary, wording=wording)


def render_page(report: Report) -> bytes:
    # The policy is in the page too, so that it still holds once the file is saved and mailed.
    page = _templates.get_template("report.html").render(
        report=report, style=Markup(_STYLE), policy=CONTENT_POLICY, version=__version__
    )
    return page.encode()
