"""Run the docs: each page's `sh` and `python` blocks in order, against a new service, with files of prices at hand.

Three kinds of command cannot run whole inside a test. `make` is run with --dry-run (CI runs `make test` itself, and
the demo has its own test), a benchmark or study only parses its arguments, and `docker` is not run: a test of its
own checks the compose file.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from tests.markets import market_file, sp500_prices
from tests.processes import ADMIN_KEY, environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STAND_INS = f"""
set -euo pipefail
make() {{ command make --dry-run --directory {shlex.quote(str(ROOT))} "$@"; }}
docker() {{ [ "$1 $2" = "compose up" ] && [ -n "$POSTGRES_PASSWORD" ] && [ -n "$TAILWATCH_ADMIN_KEY" ]; }}
python() {{
  case "$*" in
    "-m benchmarks."* | "-m studies"*) echo "${{*:2}}" >> studies.txt ;;
    *) command python "$@" ;;
  esac
}}
"""
# One process for all of a page's benchmarks and studies, since their imports take most of the time.
PARSE_STUDIES = f"""
import os, runpy, sys
sys.path.insert(0, {str(ROOT)!r})
for line in open("studies.txt") if os.path.exists("studies.txt") else []:
    sys.argv[:] = [*line.split(), "--help"]
    try:
        runpy.run_module(sys.argv[0], run_name="__main__")
    except SystemExit as end:
        assert not end.code, line
"""


@pytest.fixture(scope="module")
def forked_tailwatch():
    """A shell function that runs the command without its second of imports."""
    with tempfile.TemporaryDirectory(prefix="tailwatch-") as folder:
        command = [sys.executable, "-P", str(ROOT / "tests" / "forked_commands.py"), f"{folder}/socket"]
        with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as server:
            assert server.stdout.readline() == b"ready\n"
            yield f'tailwatch() {{ {shlex.join([command[0], "-S", *command[1:]])} "$@"; }}\n'
            server.kill()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_the_examples_run(page, request, data_dir, tmp_path):
    shell, python = "".join(blocks(page, "sh")), "".join(blocks(page, "python"))
    settings = {}
    if python or re.search("tailwatch |TAILWATCH_URL", shell):
        service = request.getfixturevalue("own_service")
        settings = {"url": service.url, "key": ADMIN_KEY, **service.settings}
        prices = "".join(f"{row['date']},{row['value']}\n" for row in sp500_prices())
        (tmp_path / "prices.csv").write_text(f"Date,Close\n{prices}")
        (tmp_path / "market.csv").write_text(market_file())
        shell = request.getfixturevalue("forked_tailwatch") + shell
    data_dir.chmod(0o711)
    variables = environment(**settings) | {"TMPDIR": str(data_dir), "no_proxy": "127.0.0.1"}
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"
    for command in (["bash", "-c", STAND_INS + shell], [sys.executable, "-c", PARSE_STUDIES + python]):
        run = subprocess.run(
            command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=600
        )
        assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]
        if page.name == "tutorial.md" and command[0] == "bash":
            check_the_tutorial(page, run.stdout, tmp_path, service.api)
        if page.name == "frtb.md" and command[0] == "bash":
            # Once from the service, and once from `analyze`.
            assert run.stdout.count(blocks(page, "text")[0]) == 2 and "18,812,955" in run.stdout, run.stdout


def check_the_tutorial(page, printed, folder, api):
    def outline(text):
        """An amount's last digits can differ between processors."""
        return re.sub(r"(,\d{3})+", ",", " ".join(text.split()))

    files = "".join(file.read_text() for file in folder.glob("example-*"))
    for shown in blocks(page, "text")[2:]:
        assert outline(shown) in outline(printed) or shown in files, printed
    assert printed.count("Closed alert") == 4 and api.items("/v1/alerts", status="open") == []
    policies = [
        api.read(f"/v1/series/{name}/capital-policy", as_of="2017-09-01") for name in ("bank", "energy")
    ]
    assert [one["regime"] for one in policies] == ["basel2.5"] * 2
    report = (folder / "signed.html").read_text()
    for words in ("Example Bank", "Limits breached: 1", "The holdings were right.", "the heads of desk"):
        assert words in report


def test_the_data_model_names_each_table_where_it_belongs():
    from app.store.controls import tables as control_tables
    from app.store.portfolios import tables

    assert tables.metadata is control_tables.metadata
    record, _, others = (ROOT / "docs/data-model.md").read_text().partition("## Definitions")
    for name, table in tables.metadata.tables.items():
        assert re.search(
            rf"^\| [^|]*`{name}`", record if "recorded_at" in table.c else others, re.MULTILINE
        ), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ], (file, anchor)


def test_the_compose_file_has_no_default_secret_and_only_real_commands():
    from typer.main import get_command

    from app.cli import cli

    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    for service in services.values():
        for name, value in service["environment"].items():
            assert re.fullmatch(r"\$\{\w+:\?.*\}", value) or not re.search("PASSWORD|KEY", name)
    for name in ("api", "worker"):
        command, *arguments = services[name]["command"]
        assert get_command(cli).commands[command].make_context(command, arguments).params
    assert "ports" not in services["worker"]
    # The proxy's headers are trusted from any address, so only the host may reach the port.
    assert services["api"]["environment"]["FORWARDED_ALLOW_IPS"].endswith(":-*}")
    assert all(port.startswith("127.0.0.1:") for port in services["api"]["ports"])
