"""The stretches of a Schlumberger sounding over which M and N stayed where they were."""

from collections.abc import Sequence

from processing.sounding.layout import Layout


def mn_segments(layouts: Sequence[Layout]) -> list[list[int]]:
    """The indexes that share each MN; none if MN moves with most readings, as in Wenner's array."""
    if not all(layout.symmetric for layout in layouts):
        return []
    segments: dict[str, list[int]] = {}
    for index, layout in enumerate(layouts):
        segments.setdefault(f"{layout.mn2_m or 0:.6g}", []).append(index)
    distinct = {(layout.spacing_m, layout.mn2_m) for layout in layouts}
    return list(segments.values()) if 2 * len(segments) <= len(distinct) else []
