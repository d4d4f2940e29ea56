import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.meter import Injection, MeterError, NoAnswerError
from devices.terrameter import codec
from devices.terrameter.driver import Terrameter, TerrameterOptions
from simulators.wire import serial_wire

LIMITS = Injection(stacks=4, max_current_a=0.2, max_voltage_v=50)
SET_UP = [b"OPM 2!", b"STR 200,0,50,0.3,1.0!", b"SAS 2,4,1.0,0!"]


@pytest.mark.parametrize(
    "data",
    [
        b"#!CH1 200,0.4821,0.3,2;\r\n",
        b"TRG!#!\nCH1,200.0, +4.821E-01 ,0.30,2\n",
        b"#!\xfe\x00CH 1: 200,.4821,0.3,2,11.5,0.2;",
    ],
)
def test_a_result_in_each_likely_form(data):
    (result,) = (a for a in codec.Decoder().feed(data) if isinstance(a, codec.Result))
    assert result.reading.resistance_ohm == pytest.approx(2.4105)
    assert (result.reading.deviation_percent, result.reading.stacks) == (0.3, 2)


@given(
    st.lists(
        st.sampled_from([b"#", b"!", b"CH1 1,2,3,4", b";", b"\n", b"E7", b"9" * 400])
        | st.binary(max_size=4)
    )
)
def test_bytes_decode_alike_however_they_are_split(pieces):
    data, decoder = b"".join(pieces), codec.Decoder()
    one_by_one = [answer for byte in data for answer in decoder.feed(bytes([byte]))]
    assert one_by_one == codec.Decoder().feed(data)


@asynccontextmanager
async def scripted(answers, **options):
    """A driver, and all but the pings that it sent. The meter says #, unless told otherwise."""

    async def play():
        pending = b""
        while True:
            *commands, pending = (pending + await wire.read()).split(b"!")
            for command in commands:
                sent.extend([command + b"!"] * (command != b"OPM"))
                await wire.write(answers.get(command, b"#"))

    sent, alive = [], asyncio.Event()
    async with serial_wire(tcp=True) as wire:
        driver = Terrameter(
            wire.url, TerrameterOptions(**{"acquire_s": 1, "answer_s": 60} | options)
        )
        outlet = SimpleNamespace(alive=alive.set, emit=print, garbled=print)
        tasks = [asyncio.create_task(work) for work in (play(), driver.run(outlet))]
        try:
            await alive.wait()
            yield driver, sent
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)


async def test_the_exchange_of_a_reading():
    async with scripted({b"TRG": b"#!CH1 200,0.4821,0.3,2;\r\n"}) as (driver, sent):
        taken = await driver.measure(LIMITS, lambda: None)
    assert sent == [*SET_UP, b"TRG!", b"OPM 0!"]
    assert (taken.reading.current_a, taken.raw) == (0.2, "CH1 200,0.4821,0.3,2")


@pytest.mark.parametrize(
    "answer", [b"#!Error 12\r\n", b"#!E12;", b"#!12\n", b"#!ERR: 12 battery\n"]
)
async def test_an_error_code_says_what_to_do(answer):
    async with scripted({b"TRG": answer}) as (driver, _):
        with pytest.raises(MeterError, match=r"error 12.*Change the battery"):
            await driver.measure(LIMITS, lambda: None)


async def test_a_garbled_result_is_no_reading_and_is_not_repeated():
    quick = {"margin_s": 0.1, "acquire_s": 0.1, "delay_s": 0}
    async with scripted({b"TRG": b"#!CH1 200,0.4\xff21,0.3,2;"}, **quick) as (driver, sent):
        with pytest.raises(NoAnswerError):
            await driver.measure(Injection(1, 0.2, 50), lambda: None)
    assert sent.count(b"TRG!") == 1


async def test_it_is_not_triggered_without_its_limit_or_its_permit():
    def refuse():
        raise MeterError("hold")

    async with scripted({}) as (driver, sent):
        with pytest.raises(MeterError, match="hold"):
            await driver.measure(LIMITS, refuse)
    assert sent == [*SET_UP, b"OPM 0!"]
    async with scripted({SET_UP[1][:-1]: b""}, answer_s=0.3) as (driver, sent):
        with pytest.raises(MeterError, match="not triggered"):
            await driver.measure(LIMITS, lambda: None)
    assert b"TRG!" not in sent
