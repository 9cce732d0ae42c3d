"""An evening's files, and whether it is whole."""

import math
import time
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Unpack

from app.client.columns import Day, File, bytes_of, day_of
from app.client.connection import NamedFiles
from app.client.operations import OperationRoutes
from app.client.options import AsKnown, PostingEvening, Progress, Wait
from app.schemas.evenings import CheckedEvening, EveningStored

_POLL_SECONDS = 1


class EveningRoutes(OperationRoutes):
    def evening(
        self, date: Day | None = None, *, wait: Wait = False, **known: Unpack[AsKnown]
    ) -> CheckedEvening:
        """Its status and findings; by default those of the latest evening. `wait` lasts while it is `computing`."""
        path = "/v1/evenings/latest" if date is None else f"/v1/evenings/{day_of(date)}"
        deadline = time.monotonic() + (math.inf if wait is True else wait)
        while True:
            checked = self._call(CheckedEvening, "GET", path, known)
            if checked.status != "computing" or known.get("known_at") or time.monotonic() >= deadline:
                return checked
            time.sleep(_POLL_SECONDS)

    def upload_evening(
        self,
        date: Day,
        files: Mapping[str, File] | Iterable[str | PathLike[str]],
        *,
        wait: Wait = True,
        progress: Progress | None = None,
        **options: Unpack[PostingEvening],
    ) -> EveningStored:
        """Store files of any sort, in the best order. They are paths, or a mapping of names to files."""
        paths = [files] if isinstance(files, str | PathLike) else files
        named = paths if isinstance(paths, Mapping) else {str(path): path for path in paths}
        body = NamedFiles({name: bytes_of(file) for name, file in named.items()})
        stored = self._call(EveningStored, "POST", f"/v1/evenings/{day_of(date)}", options, body)
        return stored.model_copy(
            update={"jobs": self.wait_for_all(stored.jobs, wait=wait, progress=progress)}
        )
