"""The dashboard's files are served from their folders, and nothing else is."""

import posixpath
import re

import pytest

from app.dashboard import assets

IMPORTS = {
    name: {
        posixpath.normpath(posixpath.join(posixpath.dirname(name), target))
        for target in re.findall(r'from "([^"]+)";', path.read_text(encoding="utf-8"))
    }
    for name, path in assets.FILES.items()
    if name.endswith(".js")
}


def test_a_module_imports_only_from_its_own_page_and_the_shared_parts():
    assert "shared/api.js" in IMPORTS["series/page.js"]
    for name, targets in IMPORTS.items():
        assert targets <= IMPORTS.keys(), name
        assert set(map(posixpath.dirname, targets)) <= {posixpath.dirname(name), "shared"}, name


def test_every_listed_file_is_served(api):
    for name, path in assets.FILES.items():
        assert api.get(f"/assets/{name}").content == path.read_bytes(), name


@pytest.mark.parametrize(
    "name", ["assets.py", "shared", "shared/", "shared/%2e%2e/main.js", "%2e%2e/report/templates/report.css"]
)
def test_no_other_name_is(api, name):
    assert api.get(f"/assets/{name}").status_code == 404
