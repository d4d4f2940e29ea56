"""Files of picks, and of patterns' elements."""

from benchmarks.fuzz import Target, from_file
from benchmarks.fuzz.texts import as_saved
from devices.formats.boreholes import read_levels
from devices.formats.curves import read_curves
from devices.formats.patterns import read_pattern
from devices.formats.sgt import is_sgt, read_sgt

SGT = (
    "3 # points\n#x y\n0 100\n5 100.5\n10 101\n2 # picks\n#s g t err\n"
    "1 2 0.012 0.001\n1 3 0.021 0.002\n",
    "2\n0 0 0\n5,5 1 2\n1\n#s g t/ms valid\n0 1 12,5 1\n",
)
CURVES = ("offset (m),time (ms),horizon\n10,200,A\n50,204,A\n90,213,A\n", "10 0.2\n50 0.204\n")
LEVELS = ("hole,depth (m),time (ms),offset (m)\nU1,2,5.5,1\nU1,4,9.1,1\nU1,8,12,1\n",)
PATTERNS = ("x (m);y (m);weight;delay (ms)\n0;0;1;0\n2,5;0;2;1\n5;0;1;2\n", "0\n2\n4\n")

TARGETS = {
    "sgt": Target(from_file(lambda path: (is_sgt(path), read_sgt(path, []))), as_saved(SGT)),
    "curves": Target(from_file(read_curves), as_saved(CURVES)),
    "boreholes": Target(from_file(read_levels), as_saved(LEVELS)),
    "patterns": Target(from_file(read_pattern), as_saved(PATTERNS)),
}
