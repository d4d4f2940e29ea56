"""The rules at the embedded broker's door, applied to each packet before amqtt sees it. No I/O.

amqtt by itself would queue a QoS 0 command for an absent OhmPi, publish any client's last will to
any topic, and turn away the MQTT 3.1 in which an OhmPi sends its readings.
"""

import hmac
import re
from dataclasses import dataclass, field

MOST_PACKET_BYTES = 8 * 2**20
MOST_CONNECT_BYTES = 2**16
_CONNECT, _PUBLISH = 1, 3
_CLEAN_SESSION, _WILL, _PASSWORD, _USERNAME = 0x02, 0x04, 0x40, 0x80
_RETAIN = 0x01
_BAD_VERSION, _NOT_AUTHORIZED = b"\x20\x02\x00\x01", b"\x20\x02\x00\x05"
_CONTROL_TOPIC = re.compile(rb"ohmpi_[^/]*/ctrl")
_GUEST_TOPIC = re.compile(rb"ohmpi_[^/]*/(data|exec|soh)")
_WILL_FLAGS = 0x3C


class TurnedAwayError(Exception):
    """Send `reply`, and close the connection."""

    def __init__(self, reply: bytes = b"") -> None:
        self.reply = reply


@dataclass(frozen=True)
class Login:
    username: str
    password: str = field(repr=False)

    def matches(self, username: bytes, password: bytes) -> bool:
        right_name = hmac.compare_digest(username, self.username.encode())
        return hmac.compare_digest(password, self.password.encode()) and right_name


class Gate:
    """For one connection. Behind a `login` it may read, and publish only what an OhmPi reports."""

    def __init__(self, login: Login | None) -> None:
        self._login = login
        self.keepalive_s: int | None = None
        """Known once the client has connected; 0 is for ever."""

    def admit(self, first_byte: int, body: bytes) -> bytes:
        """The packet as the broker is to see it."""
        kind = first_byte >> 4
        if (kind == _CONNECT) != (self.keepalive_s is None):
            raise TurnedAwayError
        if kind == _CONNECT:
            body = self._connect(body)
        elif kind == _PUBLISH:
            topic, _ = _take(body)
            if self._login and not _GUEST_TOPIC.fullmatch(topic):
                raise TurnedAwayError
            if self._login or _CONTROL_TOPIC.fullmatch(topic):
                first_byte &= ~_RETAIN
        return bytes([first_byte]) + _length(len(body)) + body

    def _connect(self, body: bytes) -> bytes:
        name, rest = _take(body)
        if len(rest) < 4:
            raise TurnedAwayError
        if (name, rest[0]) not in ((b"MQTT", 4), (b"MQIsdp", 3)):
            raise TurnedAwayError(_BAD_VERSION)
        flags, keepalive = rest[1], rest[2:4]
        client_id, rest = _take(rest[4:])
        will_topic = will_message = username = password = b""
        if flags & _WILL:
            will_topic, rest = _take(rest)
            will_message, rest = _take(rest)
        if flags & _USERNAME:
            username, rest = _take(rest)
        if flags & _PASSWORD:
            password, rest = _take(rest)
        if self._login and not self._login.matches(username, password):
            raise TurnedAwayError(_NOT_AUTHORIZED)
        self.keepalive_s = int.from_bytes(keepalive)
        keeps_will = will_topic and not self._login and not _CONTROL_TOPIC.fullmatch(will_topic)
        fields = (client_id, will_topic, will_message) if keeps_will else (client_id,)
        # The login goes no further, so it can't reach amqtt's logs.
        flags = _CLEAN_SESSION | (flags & _WILL_FLAGS if keeps_will else 0)
        payload = b"".join(len(value).to_bytes(2) + value for value in fields)
        return b"\x00\x04MQTT\x04" + bytes([flags]) + b"\x00\x00" + payload


def _take(data: bytes) -> tuple[bytes, bytes]:
    """A field with its length in front, and what follows it."""
    end = 2 + int.from_bytes(data[:2])
    if end > len(data):
        raise TurnedAwayError
    return data[2:end], data[end:]


def _length(count: int) -> bytes:
    more, low = divmod(count, 128)
    return bytes([low | 0x80]) + _length(more) if more else bytes([low])
