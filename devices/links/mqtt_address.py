"""Where an MQTT broker is, and how to log in. An address says where its password is kept."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from devices.formats.text import read_text
from processing.errors import InputError
from processing.text import did_you_mean

PASSWORD_ENV = "DOGHOUSE_MQTT_PASSWORD"
NO_PASSWORDS = (
    "a password can't stand here, because it would be copied into the survey and its logs. Put it "
    f"in the environment variable {PASSWORD_ENV}, or in a file that password_file names"
)
_QUERY_KEYS = ("password_env", "password_file", "ca_file")
_SECRET_KEY = r"pass|passwd|password|passphrase|pwd|secret|token"
_PASSWORD_IN_URL = re.compile(rf"^(\w+://)?[^/:]*:(?!//).*@|[?&]({_SECRET_KEY})=", re.IGNORECASE)


def holds_password(url: str, keys: tuple[str, ...] = ()) -> bool:
    """Whether a URL, or a table with these keys, spells out a secret."""
    named = any(re.fullmatch(_SECRET_KEY, key, re.IGNORECASE) for key in keys)
    return named or bool(_PASSWORD_IN_URL.search(url.strip()))


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int = 1883
    tls: bool = False
    username: str = ""
    password_env: str = PASSWORD_ENV
    password_file: str = ""
    ca_file: str = ""
    topic: str = ""
    """The URL's path."""

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        """What `parse_address` reads back, without the topic."""
        user = self.username and f"{quote(self.username, safe='')}@"
        given = {key: getattr(self, key) for key in _QUERY_KEYS}
        query = urlencode({k: v for k, v in given.items() if v not in ("", PASSWORD_ENV)})
        return f"{'mqtts' if self.tls else 'mqtt'}://{user}{self}" + (query and f"?{query}")

    def password(self) -> str | None:
        if not self.username:
            return None
        if self.password_file:
            password = read_text(Path(self.password_file).expanduser()).strip("\r\n")
            place = f"{self.password_file} is empty"
        else:
            password = os.environ.get(self.password_env, "")
            place = f"the environment variable {self.password_env} is not set"
        if not password:
            raise InputError(f"The MQTT login '{self.username}' has no password: {place}.")
        return password


def parse_address(url: str) -> BrokerAddress:
    """From `mqtt://[USER@]HOST[:PORT][/TOPIC][?KEY=VALUE]`, or `mqtts://` for TLS."""
    if holds_password(url):
        raise InputError(f"The broker's URL: {NO_PASSWORDS}.")
    wrong = InputError(f"'{url}' is not a broker's URL. Write it as mqtt://HOST:PORT or mqtts://….")
    try:
        parts = urlsplit(url.strip())
        port = parts.port
        host = (parts.hostname or "").encode("idna").decode()
    except ValueError as error:
        raise wrong from error
    if parts.scheme not in ("mqtt", "mqtts") or not host or port == 0:
        raise wrong
    query = dict(parse_qsl(parts.query))
    for key in query.keys() - _QUERY_KEYS:
        raise InputError(f"{url}: unknown key '{key}'. {did_you_mean(key, _QUERY_KEYS)}")
    tls = parts.scheme == "mqtts"
    if "ca_file" in query and not tls:
        raise InputError(f"{url}: ca_file is for TLS. Start the URL with mqtts://.")
    return BrokerAddress(
        host,
        port or (8883 if tls else 1883),
        tls,
        unquote(parts.username or ""),
        topic=unquote(parts.path).strip("/"),
        **query,
    )
