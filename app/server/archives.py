"""Postgres' own tools, and the archives that they write."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from app.errors import SetupError
from app.store.postgres.embedded import PROGRAMS

_NAME = r'(?:"(?:[^"]|"")+"|[^\s".,()]+)'
_ENCODING = re.compile(r"SET client_encoding = '(\w+)';")
_COPY = re.compile(rf"COPY ({_NAME})\.({_NAME}) \((.*)\) FROM stdin;")
_SETVAL = re.compile(rf"SELECT pg_catalog\.setval\('({_NAME})\.({_NAME})', (-?\d+), (true|false)\);")


class Tool(NamedTuple):
    version: int
    path: str
    bundled: bool


class TableData(NamedTuple):
    schema: str
    name: str
    columns: list[str]
    encoding: str
    rows: Iterator[bytes]
    """In COPY's text format. They can be read only until the archive's next entry is."""


class SequenceState(NamedTuple):
    schema: str
    name: str
    value: int
    is_called: bool


def copies_of(program: str) -> list[Tool]:
    """Those that came with the embedded server, and the system's own; oldest first."""
    bundled = [str(path) for path in PROGRAMS.parents[1].glob(f"pginstall*/bin/{program}")]
    found = []
    for path in filter(None, [*bundled, shutil.which(program)]):
        with suppress(OSError):
            said = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
            if version := re.search(r"\) (\d+)", said):
                found.append(Tool(int(version[1]), path, path in bundled))
    return sorted(found)


@contextmanager
def contents(archive: Path, *selection: str) -> Iterator[Iterator[TableData | SequenceState]]:
    """An archive's data, and none of its SQL. Leaving the block raises if the archive could not be read whole."""
    # The newest reads every older format; among equals the system's, which knows more kinds of compression.
    tool = max(copies_of("pg_restore"), key=lambda tool: (tool.version, not tool.bundled))
    command = [tool.path, "--data-only", "--file=-", *selection, str(archive.resolve())]
    with (
        TemporaryFile() as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as reader,
    ):
        assert reader.stdout
        try:
            yield _entries(reader.stdout)
        finally:
            # Also after another error, since a row that was cut short is the damage's doing.
            if not reader.stdout.read(1) and reader.wait():
                errors.seek(0)
                said = errors.read().decode(errors="replace").strip()
                remedy = "Name a whole file that `tailwatch backup` wrote."
                if "unsupported version" in said or "compression" in said:
                    remedy = "Install a Postgres client as new as the one that wrote it."
                raise SetupError(
                    f"{archive} cannot be read, so the restore changed nothing. {remedy}\n{said}"
                )


def _entries(script: IO[bytes]) -> Iterator[TableData | SequenceState]:
    encoding = "UTF8"
    for line in script:
        statement = line.decode(errors="replace").rstrip()
        if found := _ENCODING.fullmatch(statement):
            encoding = found[1]
        elif found := _SETVAL.fullmatch(statement):
            schema, name = (_unquoted(part.replace("''", "'")) for part in found.group(1, 2))
            yield SequenceState(schema, name, int(found[3]), found[4] == "true")
        elif found := _COPY.fullmatch(statement):
            columns = [_unquoted(name) for name in re.findall(_NAME, found[3])]
            rows = takewhile(b"\\.\n".__ne__, script)
            yield TableData(_unquoted(found[1]), _unquoted(found[2]), columns, encoding, rows)
            for _ in rows:
                pass


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name
