"""Continuous samples as miniSEED, or, in a survey that has none, the shots."""

from collections.abc import Iterator

import numpy as np

from acquisition.dataset import Dataset
from acquisition.exports import Delivery
from acquisition.streams.stored import all_runs
from devices.mseed import encode_block, fits_version_2
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.record import Record
from processing.times import SECOND_NS, to_ns

_UNDATED_SPACING_NS = 3600 * SECOND_NS


def export_mseed(dataset: Dataset, delivery: Delivery) -> None:
    with delivery.file_for("streams.mseed").open("wb") as file:
        streams = all_runs(dataset.folder, dataset.problems) if dataset.folder else ()
        for blocks in (streams, _shot_blocks(dataset, delivery)):
            for block in blocks:
                version = 2 if fits_version_2(block.stream) else 3
                if version == 3:
                    delivery.remark("Streams with long names are miniSEED 3, and the rest 2.")
                file.writelines(encode_block(block, version))
            if file.tell():
                return
    raise InputError("There are no samples to export.")


def _shot_blocks(dataset: Dataset, delivery: Delivery) -> Iterator[SampleBlock]:
    for index, shot in enumerate(dataset.shots()):
        delivery.remark("There are no streams, so the shots are written, without their geometry.")
        if shot.record.time_ns is None:
            delivery.remark("Shots without a date are put an hour apart, from 1970.")
        zero_ns = shot.record.time_ns or index * _UNDATED_SPACING_NS
        first_channel = 1
        for record in (shot.record, *shot.record.other_rates):
            yield from _blocks_of(record, zero_ns, first_channel)
            first_channel += len(record.traces)
        delivery.progress()


def _blocks_of(record: Record, zero_ns: int, first_channel: int) -> Iterator[SampleBlock]:
    rate_hz = round(1 / record.dt_s, 9)
    for channel, (trace, row) in enumerate(
        zip(record.traces, record.samples, strict=True), first_channel
    ):
        stream = trace.stream if trace.stream.count(".") == 3 else f"XX.{channel}..GPZ"
        edges = np.flatnonzero(np.diff(np.isfinite(row), prepend=False, append=False))
        for low, high in edges.reshape(-1, 2).tolist():
            start_ns = zero_ns + to_ns(record.delay_s + low * record.dt_s)
            yield SampleBlock(stream, start_ns, rate_hz, row[low:high], record.time_quality)
