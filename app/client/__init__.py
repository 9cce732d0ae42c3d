"""The Python client: `from app.client import Client`. It loads none of the service's heavy libraries."""

from app.client.calculations import Calculations
from app.client.calendars import CalendarRoutes
from app.client.capital import CapitalRoutes
from app.client.connection import Rows
from app.client.controls import ControlRoutes
from app.client.errors import ApiError, BadInput, JobFailed, JobTimeout, TailwatchError, Unreachable
from app.client.evenings import EveningRoutes
from app.client.external import ExternalRoutes
from app.client.frtb import FrtbRoutes
from app.client.instruments import InstrumentRoutes
from app.client.observations import ObservationRoutes
from app.client.portfolio_risk import PortfolioRiskRoutes
from app.client.portfolios import PortfolioRoutes

__all__ = [
    "ApiError",
    "BadInput",
    "Client",
    "JobFailed",
    "JobTimeout",
    "Rows",
    "TailwatchError",
    "Unreachable",
]


class Client(
    ObservationRoutes,
    ExternalRoutes,
    PortfolioRoutes,
    PortfolioRiskRoutes,
    FrtbRoutes,
    InstrumentRoutes,
    CalendarRoutes,
    CapitalRoutes,
    EveningRoutes,
    ControlRoutes,
    Calculations,
):
    """A Tailwatch service, at `url` or TAILWATCH_URL, called with `key` or TAILWATCH_KEY.

    Writes wait for the forecasts they cause, and lists come whole. Threads may share one client.
    """
