import asyncio
import getpass
import shutil
import socket
import subprocess
from contextlib import closing

import pytest

PASSWORD = "tr0ub4dor@3"


def free_port():
    with closing(socket.socket()) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Mosquitto:
    """A real broker on loopback: one port is open to all, and one needs a login and TLS."""

    def __init__(self, program, folder):
        self.port, self.tls_port = free_port(), free_port()
        self.ca_file, key, logins = folder / "ca.pem", folder / "key.pem", folder / "logins"
        certificate = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
        names = "-days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        for command in (
            [*certificate.split(), *names.split(), "-keyout", key, "-out", self.ca_file],
            ["mosquitto_passwd", "-b", "-c", logins, "crew", PASSWORD],
        ):
            subprocess.run(command, check=True, capture_output=True)
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.tls_port} 127.0.0.1\nallow_anonymous false\npassword_file {logins}\n"
            f"certfile {self.ca_file}\nkeyfile {key}\n"
        )
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._command, self._process = [program, "-c", folder / "mosquitto.conf"], None

    async def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        while True:
            assert self._process.poll() is None, "Mosquitto did not start"
            with closing(socket.socket()) as probe:
                if probe.connect_ex(("127.0.0.1", self.tls_port)) == 0:
                    return
            await asyncio.sleep(0.02)

    def kill(self):
        self._process.kill()
        self._process.wait()


@pytest.fixture
async def mosquitto(tmp_path_factory):
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if not (program and shutil.which("mosquitto_passwd") and shutil.which("openssl")):
        pytest.skip("Mosquitto or openssl is not installed")
    broker = Mosquitto(program, tmp_path_factory.mktemp("mosquitto"))
    await broker.start()
    yield broker
    broker.kill()


@pytest.fixture
def password(monkeypatch):
    monkeypatch.setenv("DOGHOUSE_MQTT_PASSWORD", PASSWORD)
    return PASSWORD
