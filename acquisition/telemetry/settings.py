"""The `[mqtt]` table of the survey file."""

import ipaddress
import re
from dataclasses import replace
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from devices.links.mqtt_address import (
    NO_PASSWORDS,
    PASSWORD_ENV,
    BrokerAddress,
    holds_password,
    parse_address,
)
from processing.errors import InputError
from processing.settings import Settings

DEFAULT_TOPIC = "doghouse"
TOPIC = re.compile(r"(?!ohmpi_)[A-Za-z0-9_-]{1,64}(/[A-Za-z0-9_-]{1,64}){0,7}")


class MqttSettings(Settings):
    """Telemetry, and the broker that an OhmPi and a second console connect to."""

    url: str = Field("", examples=["mqtts://broker.example.org:8883"])
    """An external broker; mqtts:// is TLS. Without one, Doghouse starts its own."""
    listen: str = "127.0.0.1"
    """Where Doghouse's own broker listens. "0.0.0.0" serves other machines, given a username."""
    port: int = Field(0, ge=0, le=65535, examples=[1883])
    """The port of Doghouse's own broker. 0 takes a free one."""
    username: str = Field("", max_length=200, examples=["crew"])
    """The login to an external broker, or the one that Doghouse's own broker asks for."""
    password_env: str = PASSWORD_ENV
    """The name of the environment variable that holds the password."""
    password_file: str = Field("", examples=["~/.doghouse-password"])
    """A file that holds the password, in place of that variable."""
    ca_file: str = Field("", examples=["ca.pem"])
    """The certificate that signed an external broker's, if the system doesn't know it."""
    topic: str = DEFAULT_TOPIC
    """What every topic starts with. Give each crew on one broker its own."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_password(cls, table: Any) -> Any:
        # Checked on the whole table, since the error for a single key repeats its value.
        if isinstance(table, dict):
            if holds_password(str(table.get("url", "")), tuple(table)):
                raise ValueError(NO_PASSWORDS)
            if not re.fullmatch(r"[A-Za-z_]\w*", str(table.get("password_env", PASSWORD_ENV))):
                raise ValueError("password_env must be a variable's name, not the password")
        return table

    @field_validator("topic")
    @classmethod
    def _is_a_plain_topic(cls, topic: str) -> str:
        if not TOPIC.fullmatch(topic):
            raise ValueError("it may hold only letters, digits, _, - and /, and not be an OhmPi's")
        return topic

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        try:
            return str(ipaddress.ip_address("127.0.0.1" if listen == "localhost" else listen))
        except ValueError:
            raise ValueError('it should be an IP address, such as "0.0.0.0"') from None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        try:
            address = self.address
        except InputError as error:
            raise ValueError(str(error)) from error
        if self.url and (self.port or self.listen != "127.0.0.1"):
            raise ValueError("listen and port are for Doghouse's own broker. Remove them, or url")
        if address.topic:
            raise ValueError("url takes no path. Give it as the key topic")
        if self.ca_file and not address.tls:
            raise ValueError("ca_file is for an external broker whose url starts with mqtts://")
        if not self.username and not ipaddress.ip_address(self.listen).is_loopback:
            raise ValueError(
                "beyond this laptop the broker needs a login, since an OhmPi obeys whoever can "
                "publish to it. Set username"
            )
        return self

    @property
    def address(self) -> BrokerAddress:
        """Of the external broker, or else of where Doghouse's own is to listen."""
        address = parse_address(self.url) if self.url else BrokerAddress(self.listen, self.port)
        keys = ("username", "password_env", "password_file", "ca_file")
        given = {key: getattr(self, key) for key in keys}
        return replace(address, **{k: v for k, v in given.items() if v not in ("", PASSWORD_ENV)})
