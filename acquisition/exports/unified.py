"""Soundings in pyGIMLi's unified format, a file for each."""

import re

from acquisition.dataset import Dataset
from acquisition.exports import Delivery
from acquisition.resistivity.store import read_soundings
from devices.formats.soundings.writing import unified_text
from processing.errors import InputError


def export_unified(dataset: Dataset, delivery: Delivery) -> None:
    folder = dataset.folder
    soundings = read_soundings(folder, dataset.state, dataset.problems) if folder else []
    if not soundings:
        raise InputError("There are no soundings to export. Take or import some first.")
    for number, sounding in enumerate(soundings, 1):
        try:
            text = unified_text(sounding)
        except InputError as error:
            dataset.problems.append(str(error))
            continue
        name = re.sub(r"[^\w-]+", "_", sounding.name)[:60]
        delivery.file_for(f"{number}-{name}.ohm").write_text(text, encoding="utf-8")
