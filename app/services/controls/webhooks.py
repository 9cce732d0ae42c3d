"""Subscribe to alerts and finished evenings, and list what was delivered."""

import base64
import secrets
from collections.abc import Collection
from functools import partial
from operator import attrgetter

import httpx
import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.schemas.operations import Caller
from app.schemas.queries import NamePaging
from app.schemas.webhooks import Delivery, DeliveryList, Webhook, WebhookDefinition, WebhookWritten
from app.services.paging import Listing, page_by_name, page_of
from app.services.records.series_view import no_such_series
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.controls import webhooks
from app.store.controls.webhooks import WebhookRecord
from app.store.database import Database

SECRET_PREFIX = "whsec_"
_USUAL_PORTS = {"http": 80, "https": 443}


def allowed_url(url: str, hosts: Collection[str]) -> httpx.URL:
    """Each of `hosts` is a HOST, on any port, or a HOST:PORT. Nothing is looked up or connected to."""
    try:
        address = httpx.URL(url)
        host = address.raw_host.decode("ascii")
    except (httpx.InvalidURL, ValueError):
        address, host = httpx.URL(), ""
    if address.scheme not in _USUAL_PORTS or not host or not 0 <= (address.port or 0) < 2**16:
        raise Invalid("The webhook's url must look like https://HOST/PATH.")
    if address.userinfo:
        raise Invalid(
            "The webhook's url must hold no user or password. Have the receiver check the signature."
        )
    host = f"[{host}]" if ":" in host else host
    with_port = f"{host}:{address.port or _USUAL_PORTS[address.scheme]}"
    if host not in hosts and with_port not in hosts:
        raise Invalid(
            f"Webhooks may not go to {with_port}. If they should, add it to the setting TAILWATCH_WEBHOOK_HOSTS "
            "of the API and the workers, and restart them."
        )
    return address


def subscribe(
    database: Database, caller: Caller, name: str, definition: WebhookDefinition, hosts: Collection[str]
) -> WebhookWritten:
    address = allowed_url(definition.url, hosts)
    wanted = sorted(set(definition.series)) if definition.series else None
    fields = {"url": definition.url, "events": sorted(set(definition.events)), "series": wanted}
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    # Every role reads the audit log, and the rest of a URL may be a token.
    details = {"webhook": name, "host": address.host, "events": fields["events"], "only_series": wanted}

    def define(door: Door) -> WebhookWritten:
        connection = door.connection
        door.lock_list("webhooks")
        if wanted and (unknown := set(wanted) - series.named(connection, wanted).keys()):
            raise no_such_series(min(unknown))
        stored = next(iter(webhooks.in_use(connection, name)), None)
        if stored is None or any(getattr(stored, field) != value for field, value in fields.items()):
            store = (
                partial(webhooks.update, connection, stored.id, fields)
                if stored
                else partial(webhooks.create, connection, name, fields | {"secret": secret}, door.now)
            )
            door.apply(Change(store, [door.entry("webhook.set", **details)]))
        return WebhookWritten(**_find(connection, name)._asdict(), secret=None if stored else secret)

    return write(database, Asker(caller), define)


def unsubscribe(database: Database, caller: Caller, name: str, reason: str | None) -> Webhook:
    def end(door: Door) -> Webhook:
        door.lock_list("webhooks")
        stored = _find(door.connection, name)
        store = partial(webhooks.end, door.connection, stored.id, door.now)
        door.apply(Change(store, [door.entry("webhook.end", webhook=name)]))
        return Webhook(**stored._replace(ended_at=door.now)._asdict())

    return write(database, Asker(caller, reason), end)


def list_webhooks(database: Database, query: NamePaging) -> Listing[Webhook]:
    with database.read() as connection:
        found = [Webhook(**one._asdict()) for one in webhooks.in_use(connection)]
    return page_by_name(found, query, attrgetter("name"))


def list_deliveries(database: Database, name: str, query: DeliveryList) -> Listing[Delivery]:
    with database.read() as connection:
        rows = webhooks.list_deliveries(
            connection, _find(connection, name).id, query.status, query.after, query.page_size + 1
        )
    found = [Delivery(**row | {"message_id": str(row["message_id"])}) for row in rows]
    return page_of(found, query, lambda last, _: {"after": last.id})


def _find(connection: sa.Connection, name: str) -> WebhookRecord:
    if not (found := webhooks.in_use(connection, name)):
        raise NotFound(f"There is no webhook '{name}'. See GET /v1/webhooks.")
    return found[0]
