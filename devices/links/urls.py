"""Instruments' addresses."""

import re
from urllib.parse import urlsplit

from processing.errors import InputError

_PASSWORD = re.compile(r"(://[^:/\s]*:)(?:\S*|[^@\n]*)@")


def redacted(text: str) -> str:
    """`text` without the password of any URL in it."""
    return _PASSWORD.sub(r"\1***@", text)


def address_of(url: str, schemes: tuple[str, ...], default_port: int | None) -> tuple[str, int]:
    """The host and port of `url`, whose scheme may be left out; no host means this machine."""
    form = f"Write it as {schemes[0]}://HOST:PORT."
    try:
        parts = urlsplit(url if "://" in url else f"{schemes[0]}://{url}")
        port = default_port if parts.port is None else parts.port
        host = parts.hostname or "127.0.0.1"
        host.encode("idna")
    except ValueError:
        raise InputError(f"{redacted(url)}: the host or the port is not valid. {form}") from None
    if parts.scheme not in schemes or not parts.netloc or parts.path.strip("/") or not port:
        raise InputError(f"{redacted(url)}: not an address that this driver can use. {form}")
    return host, port
