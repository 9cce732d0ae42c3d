"""Configuration, all of it from `TAILWATCH_*` environment variables."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


def _default_data_dir() -> Path:
    # Postgres refuses to run as root, and its own user cannot reach into root's home.
    if os.geteuid() == 0:
        return Path("/var/lib/tailwatch")
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "tailwatch"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TAILWATCH_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=_default_data_dir)
    admin_key: SecretStr | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
