"""Files that people type or save."""

import numpy as np

from acquisition.plan.reading import read_plan
from acquisition.plan.sps import layout_of, plan_of
from acquisition.plan.writing import template
from benchmarks.fuzz import Target, from_file
from devices.formats.positions import read_positions
from devices.formats.shot_times import read_shot_times
from devices.formats.soundings import read_soundings
from devices.formats.sps import read_sps
from devices.formats.tables import read_sheets
from processing.record import Record, Trace
from tests.devices.formats.workbook_writer import write_workbook
from tests.sps_writer import small_survey

SHEETS = (
    "VES 1\nAB/2 (m),MN/2 (m),K,V (mV),I (mA),Rhoa (ohm m)\n1.5,0.5,6.28,120,10,75.4\n"
    "3,0.5,27.5,30,10,82.5\n5,0.5,77.8,11,10,85.5\n",
    "AB/2;MN/2;SE1;SE2\n1;0,4;107;90\n2;0,4;97;80\n3;0,4;69;70\n",
    "a (ft)\tR (Ω)\n2\t10.1\n4\t4.2\n8\t1.9\n",
    "El-array,Spa.1,Spa.2,Spa.3,Spa.4,Rho,Dev.,M,Sp,Vp,In\nWenner,0,3,1,2,18.4,0.1,0,2,293,100\n",
    "4\n# x z\n0 0\n1 0\n2 0\n3 0\n1\n# a b m n r err\n1 4 2 3 1.5 0.03\n",
)
STATIONS = (
    "Station,X (m),Y (m),Z (ft)\n101,0,0,250\n102,10,0,251\n",
    "1 0,0 5,5\n2 2,0 5,5\n",
    "Punto;Latitud;Longitud\nA;48°51'24\"N;2°21'07\"E\nB;48,8568;2,3521\n",
)
TIMES = (
    "time,point\n2024-05-17T09:41:07.250Z,101\n2024-05-17 09:43:00+02:00,102\n",
    "7\t2024/5/17 9:41:07,25\n",
)


def as_saved(texts, rows=None):
    def seeds(scratch):
        found = [text.encode() for text in texts] + [texts[0].encode("utf-16")]
        if rows:
            write_workbook(scratch, {"Line 1": rows})
            found.append(scratch.read_bytes())
        return found

    return seeds


def use_sps(path):
    geometry = read_sps([path, path]).geometry
    traces = tuple(Trace(f"20-{point}") for point in range(101, 105))
    for number in (None, *list(geometry.spreads)[:3]):
        geometry.apply(Record(np.zeros((4, 1)), 0.001, traces, number=number))
    plan_of(*layout_of(geometry))


def sps_seeds(_scratch):
    head = ["H00 SPS format version num.     SPS V2.1;", f"{'H201Factor to metre':32}0.3048"]
    return [
        "\n".join(lead + [line for lines in small_survey(rev).values() for line in lines]).encode()
        for rev, lead in (("0", []), ("2.1", head))
    ]


def survey_seeds(_scratch):
    keys = [line for line in template().splitlines() if line and not line.startswith("#")]
    return ["\n".join(keys).encode(), b'stations = [{ name = 1, x_m = 0 }]\n[survey]\nname = "a"']


SHEET_ROWS = [["AB/2", "MN/2", "Rhoa"], [1.5, 0.5, 75], [3, 0.5, 82]]
TARGETS = {
    "sps": Target(from_file(use_sps), sps_seeds),
    "tables": Target(from_file(read_sheets), as_saved(SHEETS + STATIONS, SHEET_ROWS)),
    "soundings": Target(from_file(read_soundings), as_saved(SHEETS, SHEET_ROWS)),
    "positions": Target(from_file(read_positions), as_saved(STATIONS, [["name", "x"], [1, 2.5]])),
    "shot-times": Target(from_file(read_shot_times), as_saved(TIMES)),
    "survey": Target(from_file(read_plan), survey_seeds),
}
