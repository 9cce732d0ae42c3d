"""What every /v1 route checks before it reads a body: the key, its role, and the query's names."""

import difflib
from collections import Counter
from collections.abc import Callable, Coroutine
from functools import cached_property, partial
from typing import Any

from anyio import from_thread
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel

from app.api.bodies import BoundedRequest
from app.api.context import Context, caller_of
from app.api.old_clients import with_known_kinds
from app.api.writers import end_turn
from app.errors import Invalid
from app.schemas.base import Role
from app.services.access import require
from app.services.writing.waiting import give_way

ROLE_FIELD = "x-role"


def needs(role: Role, **extra: Any) -> dict[str, Any]:
    """For a route's `openapi_extra`, so that the role which is documented is the one enforced."""
    return {ROLE_FIELD: role, **extra}


class GuardedRoute(APIRoute):
    @cached_property
    def role(self) -> Role:
        # A write that names no role is for admins alone.
        role: Role = (self.openapi_extra or {}).get(
            ROLE_FIELD, "viewer" if self.methods == {"GET"} else "admin"
        )
        return role

    @cached_property
    def stores(self) -> bool:
        """Unlike a calculation, a write needs to know its caller, for the audit log."""
        return self.methods != {"GET"} and any(one.call is caller_of for one in self.dependant.dependencies)

    @cached_property
    def query_names(self) -> set[str]:
        names = set()
        for parameter in self.dependant.query_params:
            kind = parameter.field_info.annotation
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                names |= {field.alias or name for name, field in kind.model_fields.items()}
            else:
                names.add(parameter.alias)
        return names

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            context: Context = request.app.state.context
            request.state.caller = await context.authenticate(request.headers.get("authorization"))
            require(request.state.caller, self.role)
            self._check_query(request)

            async def take_turn() -> None:
                if self.stores:
                    await context.writers.take_turn(request.path_params.get("series"))

            # A turn comes only once the body has, so that a slow sender holds up nobody.
            json_only = self.body_field is not None
            bounded = BoundedRequest(request, context.large_body, json_only=json_only, when_read=take_turn)

            def end_turns() -> None:
                bounded.release()
                end_turn()

            give_way.set(partial(from_thread.run_sync, end_turns))
            try:
                if not json_only and "requestBody" not in (self.openapi_extra or {}):
                    await take_turn()
                return with_known_kinds(await handle(bounded), request)
            finally:
                end_turns()

        return guarded

    def _check_query(self, request: Request) -> None:
        for name, times in Counter(name for name, _ in request.query_params.multi_items()).items():
            if name not in self.query_names:
                near = difflib.get_close_matches(name[:50], self.query_names, n=1)
                remedy = (
                    f"Did you mean {near[0]}?"
                    if near
                    else f"It takes: {', '.join(sorted(self.query_names)) or 'none'}."
                )
                raise Invalid(f"This route has no query parameter {name[:50]!r}. {remedy}")
            if times > 1:
                raise Invalid(f"The query parameter {name} is given {times} times. Give it once.")


def guarded_router(tag: str, prefix: str = "") -> APIRouter:
    return APIRouter(prefix=f"/v1{prefix}", tags=[tag], route_class=GuardedRoute)
