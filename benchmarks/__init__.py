"""Speed, memory, accuracy and fault trials. `python -m benchmarks` times everything."""

import sys

DOGHOUSE = [sys.executable, "-m", "doghouse"]
