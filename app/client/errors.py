"""What the client raises."""

from typing import Any

from app.schemas.base import FieldError, Job, ProblemDocument


class TailwatchError(Exception):
    """The base of every error that the client raises."""


class BadInput(TailwatchError, ValueError):
    """The arguments cannot be sent as they are. Nothing reached the service."""


class Unreachable(TailwatchError):
    """No usable answer came. A write may have been stored even so, and is safe to repeat."""


class ApiError(TailwatchError):
    """The service refused. The message is its explanation."""

    def __init__(self, problem: ProblemDocument) -> None:
        super().__init__(problem)
        self.problem = problem
        self.status = problem.status
        self.code = problem.type.rpartition(":")[2]
        self.detail = problem.detail
        self.request_id = problem.request_id
        self.errors: list[FieldError] = problem.errors or []
        self.extras: dict[str, Any] = problem.model_extra or {}

    def __str__(self) -> str:
        return self.detail


class _JobError(TailwatchError):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job


class JobFailed(_JobError):
    """The write is stored, but its forecasts could not all be computed."""

    def __str__(self) -> str:
        why = self.job.error or f"its status is {self.job.status}."
        return f"The data is stored, but job {self.job.id} of '{self.job.series}' failed: {why}"


class JobTimeout(_JobError):
    """The wait ran out. The write is stored, and the job goes on."""

    def __str__(self) -> str:
        return (
            f"Job {self.job.id} of '{self.job.series}' is still {self.job.status}, at {self.job.progress:.0%}. "
            "It goes on: wait longer, and check that a worker is running."
        )
