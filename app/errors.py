"""Every refusal the service can give. The API turns each into a problem document."""

from typing import Any, ClassVar


class Problem(Exception):
    """`detail` names the cause and the remedy; `extras` become further fields of the document."""

    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal-error"
    title: ClassVar[str] = "Internal error"

    def __init__(self, detail: str, **extras: Any) -> None:
        super().__init__(detail)
        self.detail = detail
        self.extras = extras


class Unauthenticated(Problem):
    status, code, title = 401, "unauthenticated", "A valid API key is needed"


class Forbidden(Problem):
    status, code, title = 403, "forbidden", "The key's role is too weak"


class NotFound(Problem):
    status, code, title = 404, "not-found", "Not found"


class Conflict(Problem):
    status, code, title = 409, "conflict", "The request conflicts with what is stored"


class NotReady(Problem):
    status, code, title = 409, "no-forecast", "There is no forecast to answer from"


class TooLarge(Problem):
    status, code, title = 413, "too-large", "The request exceeds a limit"


class Invalid(Problem):
    status, code, title = 422, "invalid", "The request cannot be used"


class Ambiguous(Invalid):
    code, title = "ambiguous", "The file can be read in more than one way"


class Busy(Problem):
    status, code, title = 429, "busy", "Too much work is under way"


class Unavailable(Problem):
    status, code, title = 503, "unavailable", "The service is unavailable"


class SetupError(Exception):
    """The service cannot start as configured. The message tells the operator what to change."""
