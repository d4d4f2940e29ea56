"""First breaks for pyGIMLi's tomography."""

from collections.abc import Sequence

import numpy as np

from acquisition.dataset import Dataset
from acquisition.exports import Delivery, require_shots
from acquisition.refraction.analysis import shot_picks
from devices.formats.sgt import sgt_text
from processing.errors import InputError
from processing.refraction.model import placed_picks
from processing.refraction.picks import ShotPicks


def export_sgt(dataset: Dataset, delivery: Delivery) -> None:
    shots = shot_picks(dataset)
    require_shots(len(shots), dataset)
    write_picks(shots, delivery)


def write_picks(shots: Sequence[ShotPicks], delivery: Delivery) -> None:
    placed = [s.take(s.offsets_m > 0) for s in placed_picks(shots) if (s.offsets_m > 0).any()]
    if not placed:
        raise InputError(
            "There are no first breaks at known positions. Give the positions with --stations "
            "and --shot-points."
        )
    picked = sum(int(np.isfinite(shot.times_s).sum()) for shot in shots)
    if left_out := picked - sum(len(shot.times_s) for shot in placed):
        delivery.remark(
            f"{left_out:,} of {picked:,} picks were left out: unsure, at the source, before time "
            "zero, or without a position."
        )
    if not all(np.isfinite(shot.receivers_m[:, 2]).all() for shot in placed):
        delivery.remark("Missing elevations were taken from the neighbours, or else as 0.")
    delivery.file_for("picks.sgt").write_text(sgt_text(placed), encoding="ascii")
