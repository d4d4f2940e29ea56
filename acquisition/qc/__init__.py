"""Running QC: each shot is assessed alone, then judged beside the shots around it."""

WINDOW_SHOTS = 48
"""A review sees no more than this, so that the last shot of a day costs what the first did."""
REVISED_SHOTS = WINDOW_SHOTS // 2
"""A verdict is final once this many shots follow it."""
