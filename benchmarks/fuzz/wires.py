"""Wire codecs. Inputs come in pieces, and again with their checksums mended."""

import contextlib
import re
import struct
import zlib
from functools import reduce
from operator import xor

from acquisition.telemetry.gate import Gate, Login, TurnedAwayError
from benchmarks.fuzz import Target
from benchmarks.fuzz.records import START_NS, mseed_records
from devices.anyshake import codec as anyshake
from devices.blaster import codec as blaster
from devices.gcf import codec as gcf
from devices.nmea import codec as nmea
from devices.ohmpi import codec as ohmpi
from devices.seedlink import codec as seedlink
from devices.shake import codec as shake
from devices.statusline import codec as statusline
from devices.terrameter import codec as terrameter
from simulators.statusline import OPTIONS

STATUS_LINE = statusline.StatusLineOptions.model_validate(OPTIONS)


def fed(decoder, data, *more):
    """In pieces of a size that the input's length chooses."""
    size = (7, 64, 1 << 20)[len(data) % 3]
    pieces = (data[at : at + size] for at in range(0, len(data), size))
    return [event for piece in pieces for event in decoder.feed(piece, *more)]


def anyshake_packet(body):
    return b"\x01\xfe" + body + bytes([reduce(xor, body, 0)]) + b"\xef\x10"


def parse_anyshake(data):
    return fed(anyshake.Decoder(), data + anyshake_packet(data[2:-3]))


def gcf_frame(block):
    frame = b"G\x01" + struct.pack(">H", len(block) & 0xFFFF) + block
    return frame + struct.pack(">H", sum(frame) & 0xFFFF)


def parse_gcf(data):
    events = fed(gcf.Decoder(), data + gcf_frame(data[4:-2]))
    return [gcf.decode_block(event.block) for event in events if isinstance(event, gcf.Frame)]


def sealed(data, seal):
    return b"".join(b"$%s*%s\r\n" % (body, seal(body)) for body in re.findall(rb"\$([^*]*)", data))


def nmea_sentences(data):
    return sealed(data, lambda body: b"%02X" % reduce(xor, body, 0))


def blaster_frames(data):
    return sealed(data, lambda body: b"%08X" % zlib.crc32(body))


def parse_status_lines(data):
    lines = fed(statusline.Lines(), data)
    return [statusline.read_line(line, STATUS_LINE, START_NS) for line in lines]


def parse_ohmpi(data):
    return [ohmpi.command_in(data), *(ohmpi.decode(topic, data) for topic in ("data", "exec"))]


def parse_mqtt(data):
    admitted = []
    for gate in (Gate(None), Gate(Login("crew", "pass"))):
        with contextlib.suppress(TurnedAwayError):
            packets = filter(None, data.split(b"|"))
            admitted.extend(gate.admit(packet[0], packet[1:]) for packet in packets)
    return admitted


def mqtt_fields(*values):
    return b"".join(len(value).to_bytes(2) + value for value in values)


def seedlink_packets(version):
    if version == 3:
        return b"".join(b"SL%06X" % n + record for n, record in enumerate(mseed_records(2)))
    return b"".join(
        b"SE%dD" % kind + struct.pack("<IQB", len(record), 9, 5) + b"XX_S1" + record
        for kind in (2, 3)
        for record in mseed_records(kind)
    )


def codec(parse, *seeds):
    return Target(lambda data, _: parse(data), lambda _: list(seeds), may_refuse=False)


_LOG = b"2024-05-17 09:41:07 UTC | 812 | INFO: "
TARGETS = {
    "seedlink-3": codec(lambda data: fed(seedlink.Decoder(3), data), seedlink_packets(3)),
    "seedlink-4": codec(lambda data: fed(seedlink.Decoder(4), data), seedlink_packets(4)),
    "gcf": codec(
        parse_gcf,
        gcf_frame(struct.pack(">3I4B4i", 1, 99_999, 12_000 << 17, 0, 100, 1, 2, 5, 0, 3, 8)),
        gcf_frame(
            struct.pack(">3I4Bi4bi", 1, 99_999, 12_000 << 17, 0, 174, 4, 1, 5, 0, 1, 1, 1, 8)
        ),
    ),
    "anyshake": codec(
        parse_anyshake,
        anyshake_packet(struct.pack("<qII2i", START_NS // 10**6, 1 << 27 | 7 << 24, 0, 5, -5)),
    ),
    "raspberry-shake": codec(shake.decode, b"{'EHZ', 1700000000.003, 16235, -12}"),
    "nmea": codec(
        lambda data: fed(nmea.Decoder(), data + nmea_sentences(data), START_NS),
        nmea_sentences(
            b"$GPRMC,120001.50,A,3351.0000,S,07030.0000,W,0.0,0.0,141123,,,A*"
            b"$GNGGA,120002.00,3351.0000,S,07030.0000,W,1,08,0.9,545.4,M,46.9,M,,*"
        ),
    ),
    "blaster": codec(
        lambda data: fed(blaster.Decoder(), data + blaster_frames(data)),
        blaster_frames(
            b"$DHB1,1,0,1,BEAT*$DHB1,1,0,1,TEST,101,2.1,380*$DHB1,1,0,1,SAFE*"
            b"$DHB1,1,0,1,READY,00A1B2C3,4,101,2.1,380,GRID,10.5,20*"
            b"$DHB1,1,0,1,FIRE,00A1B2C3,4*$DHB1,1,0,1,DECLINE,00A1B2C3,keys%20up*"
            b"$DHB1,1,0,1,STATUS,00A1B2C3,1700000000000000000,GPS,101,1,9000*"
        ),
    ),
    "status-line": codec(
        parse_status_lines,
        b"SHOT U1 SP 001012.00 TB 2023-11-14T22:13:20.25Z CTB OK UH 9.5 X 10.5 Y 20\r\n",
        b"SHOT U2 SP 7 TB 9:41:07+01:00 CTB NO UH 0 X - Y -\x03",
    ),
    "ohmpi": codec(
        parse_ohmpi,
        _LOG + b"{'A': 1, 'B': 4, 'M': 2, 'N': 3, 'Vmn [mV]': np.float64(-12.5), "
        b"'I [mA]': 3.1, 'R [Ohm]': 4.03, 'nbStack': 2, 'cmd_id': 'a1'}",
        _LOG + b"{'rsdata': {'A': 1, 'B': 2, 'rs': 1.25}}",
        _LOG + b"Skipping [1 2 3 4]",
        b'{"cmd": "run_measurement", "cmd_id": "a1"}',
    ),
    "mqtt-gate": codec(
        parse_mqtt,
        b"\x10\x00\x04MQTT\x04\xc6\x00\x3c%s|\x31%s{}"
        % (mqtt_fields(b"id", b"will", b"gone", b"crew", b"pass"), mqtt_fields(b"ohmpi_1/data")),
        b"\x10\x00\x06MQIsdp\x03\x02\x00\x00\x00\x00|\x31" + mqtt_fields(b"ohmpi_1/ctrl"),
    ),
    "terrameter": codec(
        lambda data: fed(terrameter.Decoder(), data),
        b"#CH1: 20.0,1.25E-2,0.3,4;\r\nERROR 3!TST 50 mA\r\n",
    ),
}
