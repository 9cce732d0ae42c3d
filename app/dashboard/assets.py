"""The dashboard's static files, and the policy that confines them."""

from pathlib import Path

from app.errors import NotFound
from app.report.page import STYLE_SOURCE

# Not the system's table of types: a browser refuses a module that is labelled wrongly.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_ROOT = Path(__file__).parent
# A request's name is only ever looked up here, and never joined to a path.
FILES = {path.relative_to(_ROOT).as_posix(): path for path in _ROOT.rglob("*") if path.suffix in _MEDIA_TYPES}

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
    if path := FILES.get(name):
        return path.read_bytes(), _MEDIA_TYPES[path.suffix]
    raise NotFound("The dashboard has no such file. Reload the page at /.")
