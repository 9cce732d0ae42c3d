"""`make bench` installs only the `bench` extra, so that must hold whatever the benchmarks import."""

import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Where a module is not named as the requirement that brings it.
REQUIREMENTS = {"psycopg_pool": "psycopg", "QuantLib": "quantlib"}


def imports_of(file):
    """Those within functions too. `from a import b` may name the module `a.b`."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def libraries_of(files):
    """Through the helpers that they borrow from elsewhere in the checkout."""
    files, libraries = list(files), set()
    for file in files:
        for module in imports_of(file):
            package, source = module.partition(".")[0], ROOT / f"{module.replace('.', '/')}.py"
            if package not in ("app", "benchmarks", "studies", "tests"):
                libraries.add(package)
            elif package != "app" and source.exists() and source not in files:
                files.append(source)
    return libraries - sys.stdlib_module_names


def test_the_bench_extra_has_every_library_that_the_benchmarks_import():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    installed = {
        re.match(r"[\w-]+", requirement)[0].replace("-", "_")
        for requirement in project["dependencies"] + project["optional-dependencies"]["bench"]
    }
    needed = {REQUIREMENTS.get(name, name) for name in libraries_of(ROOT.glob("benchmarks/*.py"))}
    assert {"playwright", "scivol"} <= needed
    assert needed - installed == set()
