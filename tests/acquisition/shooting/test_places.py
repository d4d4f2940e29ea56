import pytest

from acquisition.plan.reading import parse_plan
from acquisition.shooting.rolling import live_stations
from acquisition.shooting.shooters import locator
from devices.blaster.messages import Fix
from processing.errors import InputError
from processing.record import Position


@pytest.mark.parametrize(
    ("side", "y_m", "expected"),
    [
        ("split", -45, "3456"),
        ("split", 30, "0123"),
        ("split", -500, "6789"),
        ("ahead", -20, "3456"),
        ("ahead", -24, "3456"),
        ("ahead", 10, "0123"),
        ("behind", -50, "1234"),
        ("behind", -54, "2345"),
    ],
)
def test_the_live_spread_follows_the_shot_on_a_line_that_runs_south(side, y_m, expected):
    stations = "".join(f"[[stations]]\nname={n}\nx_m=5\ny_m={-10 * n}\n" for n in range(10))
    plan = parse_plan(f'[shooting]\nlive_stations=4\nlive_side="{side}"\n{stations}').plan
    assert "".join(live_stations(plan, Position(8.0, y_m))) == expected
    assert live_stations(plan, None) is None


def test_a_gps_fix_is_put_on_the_grid_or_left_unknown():
    locate = locator("EPSG:32633")
    on_meridian = locate(Fix(45.0, 15.0))
    assert (on_meridian.x_m, on_meridian.y_m) == pytest.approx((500_000, 4_982_950.4), abs=0.1)
    assert locate(Fix(0.0, 0.0)) is None and locator("")(Fix(45.0, 15.0)) is None
    for useless in ("EPSG:4326", "our grid"):
        with pytest.raises(RuntimeError):
            locator(useless)


@pytest.mark.parametrize("line", ["blows = 4", "cap_ohm = [9, 1]", "misfire_hold_s = 30"])
def test_unsafe_or_senseless_settings_are_refused(line):
    with pytest.raises(InputError, match=line[:4]):
        parse_plan(f"[shooting]\n{line}")
