"""The dashboard's static files, and the policy that confines them."""

from pathlib import Path

from app.errors import NotFound
from app.web.report_page import STYLE_SOURCE

_FOLDER = Path(__file__).with_name("static")
# Not the system's table of types: a browser refuses a module that is labelled wrongly.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

HEADERS = {
    "Content-Security-Policy": "; ".join(
        [
            "default-src 'none'",
            "script-src 'self'",
            # The report's preview is a blob, which inherits this policy and has one inline style sheet.
            f"style-src 'self' {STYLE_SOURCE}",
            "frame-src blob:",
            "img-src 'self' data:",
            "connect-src 'self'",
            "base-uri 'none'",
            "form-action 'none'",
            "frame-ancestors 'self'",
            # The browser itself then refuses to turn a string into markup.
            "require-trusted-types-for 'script'",
        ]
    ),
    "Referrer-Policy": "no-referrer",
}


def read(name: str) -> tuple[bytes, str]:
    """A file's content and its media type."""
    for path in _FOLDER.iterdir():
        if path.name == name and path.suffix in _MEDIA_TYPES:
            return path.read_bytes(), _MEDIA_TYPES[path.suffix]
    raise NotFound("The dashboard has no such file. Reload the page at /.")
