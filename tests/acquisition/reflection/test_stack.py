import shutil
from dataclasses import replace

import numpy as np
import pytest

from acquisition.checks.reflection import measure
from acquisition.dataset import SurveyDataset
from acquisition.reflection import stack as stacking
from acquisition.reflection.fold import planned_fold
from acquisition.reflection.stack import brute_stack, catch_up
from acquisition.state.shots import Correct, SetShotStatus, ShotJudged, ShotStatus
from acquisition.state.velocities import SetVelocities
from processing.corrections import KillTraces, ShiftTime
from processing.filters import analytic_signal
from processing.findings import Finding, Severity, Verdict
from processing.record import Position
from processing.traces.inspect import inspect_record
from tests.acquisition.reflection.surveys import EARTH, SHOTS_M, plan_text, shot_at, write


@pytest.fixture(scope="module")
def shot_line(tmp_path_factory):
    folder = tmp_path_factory.mktemp("line")
    brute_stack(write(folder, map(shot_at, SHOTS_M), plan=plan_text()))
    return folder


@pytest.fixture
def folder(shot_line, tmp_path):
    return shutil.copytree(shot_line, tmp_path / "survey")


@pytest.fixture
def added(monkeypatch):
    """The shots that were put through the flow."""
    shot_ids, add = [], stacking.add_to

    def noting(tiles, contribution, key):
        shot_ids.append(contribution.shot_id)
        return add(tiles, contribution, key)

    monkeypatch.setattr(stacking, "add_to", noting)
    return shot_ids


def assert_as_from_scratch(dataset):
    live, fresh = brute_stack(dataset), brute_stack(dataset, from_scratch=True)
    assert (live.recipe, live.fold, live.shots) == (fresh.recipe, fresh.fold, fresh.shots)
    np.testing.assert_allclose(live.section.samples, fresh.section.samples, atol=1e-5)
    return live


def test_reflectors_stack_at_their_true_times(shot_line):
    stack = brute_stack(SurveyDataset(shot_line))
    section = stack.section
    assert stack.recipe.origin == "automatic"
    for true_s in EARTH.reflection_times_s():
        near = np.abs(section.times_s - true_s) < 0.03
        peaks_s = section.times_s[near][section.samples[section.fold >= 6][:, near].argmax(axis=1)]
        assert np.abs(peaks_s - true_s).max() < 0.002


def test_the_diffraction_collapses(shot_line):
    stack = brute_stack(SurveyDataset(shot_line))
    ((x_m, z_m),) = EARTH.diffractors_m
    apex_s = 2 * EARTH.ray((0, z_m), np.zeros(1), 1)[0][0]
    between = np.abs(stack.section.times_s - apex_s - 0.01) < 0.04
    near = np.abs(stack.section.positions_m[:, 0] - x_m) <= 20

    def energy(section):
        return np.abs(analytic_signal(section.samples))[:, between] ** 2

    before, after = energy(stack.section), energy(stack.migrated().section)
    assert before[near].sum() / before.sum() < 0.2
    assert after[near].sum() / after.sum() > 0.7
    trace, sample = np.unravel_index(after.argmax(), after.shape)
    assert stack.section.positions_m[trace, 0] == pytest.approx(x_m, abs=5)
    assert stack.section.times_s[between][sample] == pytest.approx(apex_s, abs=0.004)


def test_the_achieved_fold_is_the_planned_one_less_the_killed_traces(folder):
    dataset = write(folder, commands=[Correct(correction=KillTraces((1, 2)), shot_ids=("00024",))])
    stack = brute_stack(dataset)
    planned = planned_fold(dataset.plan, stack.section.bins)
    assert (planned.total(), max(planned.values())) == (24 * 48, 24)
    assert (planned - stack.fold).total() == 2
    assert not stack.fold - planned


def test_a_new_shot_is_the_only_one_worked_on(folder, added):
    dataset = write(folder, [shot_at(15.0)])
    catch_up(dataset)
    assert brute_stack(dataset).shots == 25
    assert added == ["00025"]
    assert_as_from_scratch(dataset)


def test_the_stack_grown_from_the_first_shot_equals_the_one_from_scratch(tmp_path):
    for x_m in SHOTS_M[:3]:
        catch_up(dataset := write(tmp_path, [shot_at(x_m)]))
    assert assert_as_from_scratch(dataset).shots == 3


@pytest.mark.parametrize(
    "command",
    [
        SetShotStatus(shot_id="00002", status=ShotStatus.VOID),
        Correct(correction=ShiftTime(0.011), shot_ids=("00018",)),
        SetVelocities(pairs=((0.3, 1700), (0.6, 2500))),
    ],
)
def test_it_still_equals_it_after_a_change(folder, command):
    before = brute_stack(SurveyDataset(folder)).section.samples
    catch_up(dataset := write(folder, commands=[command]))
    after = assert_as_from_scratch(dataset).section.samples
    assert before.shape != after.shape or np.abs(before - after).max() > 0.05


def test_a_failed_shot_stays_out_until_it_is_accepted(tmp_path):
    late = Finding("timing", Severity.FAIL, "The trigger fired late.")
    failure = ShotJudged(shot_id="00003", verdict=Verdict.FAIL, findings=(late,))
    catch_up(write(tmp_path, map(shot_at, SHOTS_M[:3]), [SetVelocities(pairs=((0.3, 1900),))]))
    stack = assert_as_from_scratch(write(tmp_path, events=[failure]))
    assert (stack.shots, stack.fold.total(), "00003" in stack.remarks[-1]) == (2, 96, True)
    accept = SetShotStatus(shot_id="00003", status=ShotStatus.ACCEPTED)
    assert brute_stack(write(tmp_path, commands=[accept])).shots == 3


def test_a_misfire_has_no_reflections_to_be_poor(shot_line):
    record, plan = shot_at(235.0, strength=0.0), SurveyDataset(shot_line).plan
    misfire = replace(record, source=replace(record.source, confirmed=False))
    assert measure(record, inspect_record(record, plan.qc), plan)
    assert not measure(misfire, inspect_record(misfire, plan.qc), plan)


def test_a_damaged_cache_is_rebuilt(tmp_path):
    brute_stack(write(tmp_path, [shot_at(5.0)]))
    next((tmp_path / "qc" / "stack").glob("*.npz")).write_bytes(b"PK")
    for _ in range(2):
        assert brute_stack(SurveyDataset(tmp_path)).fold.total() == 48


def test_a_weak_charge_stands_out_and_good_shots_do_not(folder):
    dataset = write(folder, [shot_at(235.0, strength=0.003)])
    found = [
        (judgement.shot_id, finding.code)
        for judgement in dataset.judgements()
        for finding in judgement.findings
        if finding.evidence == "reflection"
    ]
    assert found == [("00025", "poor_reflections")]


def test_shots_at_mixed_intervals_stack_together(tmp_path):
    coarse = replace(shot_at(25.0), samples=shot_at(25.0).samples[:, ::2], dt_s=0.002)
    mixed = brute_stack(write(tmp_path / "a", [shot_at(5.0), coarse])).section.samples
    alike = brute_stack(write(tmp_path / "b", [shot_at(5.0), shot_at(25.0)])).section.samples
    assert np.corrcoef(mixed[:, 200:650].ravel(), alike[:, 200:650].ravel())[0, 1] > 0.95


def test_an_areal_layout_stacks_one_row_and_counts_them_all(tmp_path):
    def with_second_line(record):
        beside = [
            replace(t, station=f"b{t.station}", position=Position(t.position.x_m, 40))
            for t in record.traces
        ]
        return replace(
            record, samples=np.tile(record.samples, (2, 1)), traces=(*record.traces, *beside)
        )

    dataset = write(tmp_path, [with_second_line(shot_at(x_m)) for x_m in SHOTS_M[:2]])
    stack = brute_stack(dataset)
    assert (stack.section.bins.kind, stack.fold.total(), stack.section.fold.sum()) == (
        "areal",
        192,
        96,
    )
    assert brute_stack(dataset, row=0).section.positions_m[:, 1] == pytest.approx(20)
