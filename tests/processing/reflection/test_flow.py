from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from processing.errors import InputError
from processing.record import DOWN, Position, Record, Source, Trace
from processing.reflection.deconvolution import deconvolved
from processing.reflection.flow import processed
from processing.reflection.gather import gather_of, usable_rows
from processing.reflection.migration import migrated
from processing.reflection.moveout import nmo, semblance
from processing.reflection.settings import ReflectionSettings
from processing.reflection.spectra import amplitude_spectrum, fk_spectrum, instantaneous
from processing.reflection.statics import field_statics_s, shifted
from processing.traces.inspection import Flag, Inspection
from tests.processing.reflection.gathers import PLAIN, THREE_LAYERS, gather_for, ricker

TIMES_S = np.arange(900) * 0.002


def test_nmo_agrees_with_plain_interpolation_and_flattens_the_events():
    gather = gather_for(PLAIN.but(offsets_m=np.array([900.0, -25, 300])))
    velocities_m_s = np.interp(TIMES_S, *np.array(THREE_LAYERS).T)
    flat = nmo(gather, TIMES_S, velocities_m_s, 5.0).samples
    for x_m, before, after in zip(gather.offsets_m, gather.samples, flat, strict=True):
        plain = np.interp(np.hypot(TIMES_S, x_m / velocities_m_s), TIMES_S, before)
        assert after[350:700] == pytest.approx(plain[350:700], abs=1e-6)
        assert (np.argmin(after), 500 + np.argmax(after[500:])) == (400, 600)


def test_the_stretch_mute_counts_the_velocity_gradient():
    gather = gather_for(PLAIN.but(offsets_m=np.array([1000.0])))
    gather = gather.holding(np.ones_like(gather.samples))
    for gradient in (0, 1500):
        v_m_s = 1500 + gradient * TIMES_S
        rate = (TIMES_S - 1e6 * gradient / v_m_s**3) / np.hypot(TIMES_S, 1000 / v_m_s)
        first = np.argmax(nmo(gather, TIMES_S, v_m_s, 0.3).samples[0] != 0)
        assert abs(first - np.argmax(rate >= 1 / 1.3)) <= 1


def test_semblance_agrees_with_its_definition():
    gather = replace(gather_for(PLAIN, 0.5), delay_s=0.01)
    times_s = gather.times_s
    spectrum = semblance(gather, np.array([1000.0, 1880.0]), 0.04, 0.5)
    window = times_s[390:411]
    values = np.array(
        [
            np.interp(np.hypot(window, x_m / 1880), times_s, trace)
            for x_m, trace in zip(gather.offsets_m, gather.samples, strict=True)
        ]
    )
    plain = np.sum(values.sum(axis=0) ** 2) / (48 * np.sum(values**2))
    assert spectrum.semblance[1, 400] == pytest.approx(plain, rel=1e-3)
    assert spectrum.fold[0, 400] == np.sum(np.hypot(0.81, gather.offsets_m / 1000) <= 1.5 * 0.81)


def test_spiking_deconvolution_recovers_the_reflectivity():
    spikes = np.random.default_rng(0).laplace(size=(2, 3000))
    traces = signal.lfilter([1], [1, -1.2, 0.6], spikes)
    assert np.corrcoef(deconvolved(traces, 0.002, 0.04)[0], spikes[0])[0, 1] > 0.99


def test_predictive_deconvolution_removes_the_ringing_and_keeps_the_wavelet():
    primary = ricker(TIMES_S - 0.1, 30)
    ringing = signal.lfilter([1], [1, *[0] * 59, 0.6], primary)
    assert deconvolved(ringing[None], 0.002, 0.1, 0.08)[0] == pytest.approx(primary, abs=0.03)
    with pytest.raises(InputError, match="don't fit"):
        deconvolved(ringing[None], 0.002, 1.0, 1.0)


def test_statics_bring_a_reflection_to_its_time_from_the_datum():
    """A charge 12 m down, under 8 m of slow ground; the reflector is 400 m below the datum."""
    heights_m = np.array([100.0, 113, 126])
    uphole_s = 8 / 500 + 4 / 2000
    arrivals_s = (110 - 12 + 320) / 2000 + (heights_m - 8 + 320) / 2000 + 8 / 500
    traces = tuple(Trace(f"{z}", position=Position(1, 0, z)) for z in heights_m)
    source = Source("1", Position(0, 0, 110), depth_m=12, uphole_s=uphole_s)
    record = Record(ricker(TIMES_S - arrivals_s[:, None], 30), 0.002, traces, source=source)
    moved = shifted(gather_of(record, np.arange(3), None, field_statics_s(record, 80.0, 2000)))
    assert moved.samples == pytest.approx(
        np.tile(ricker(moved.times_s - 0.4, 30), (3, 1)), abs=1e-3
    )
    assert field_statics_s(record, None, 2000) == pytest.approx([uphole_s] * 3)


def test_edits_drop_bad_traces_and_mend_reversed_and_humming_ones():
    wavelet = ricker(TIMES_S - 0.5, 25)
    samples = np.tile(wavelet, (9, 1))
    samples[1] = samples[2] = -wavelet
    samples[3] += 5 * np.sin(2 * np.pi * 60 * TIMES_S)
    traces = [Trace(f"{n}", position=Position(n), killed=n == 5) for n in range(9)]
    traces[2] = replace(traces[2], axis=DOWN)
    record = Record(samples, 0.002, tuple(traces), source=Source(position=Position(4.5)))
    flags = np.array([0, Flag.REVERSED, 0, Flag.MAINS, Flag.NOISY, 0, Flag.DEAD, 0, 0], int)
    inspection = Inspection(flags, *[np.full(9, np.nan)] * 4, ())
    gather = gather_of(record, usable_rows(record, inspection), inspection)
    assert gather.offsets_m.tolist() == [-4.5, -3.5, -2.5, -1.5, 2.5, 3.5]
    assert gather.samples == pytest.approx(np.tile(wavelet, (6, 1)), abs=0.02)


def test_the_flow_obeys_its_settings():
    gather = gather_for(PLAIN.but(events=()), 1.0)
    mutes = {"top_mute": [[0, 0.1], [600, 0.4]], "bottom_mute": [[0, 1.5]]}
    settings = ReflectionSettings(band_hz=(20, 80), notch_hz=50, spreading_power=0, **mutes)
    samples = processed(gather, settings).samples
    live_s = TIMES_S[samples[-1] != 0]
    assert (live_s[0], live_s[-1]) == pytest.approx((0.7, 1.5), abs=0.003)
    hz, level_db = amplitude_spectrum(samples, 0.002)
    assert (np.interp([5, 50, 200], hz, level_db) < -12).all()
    assert np.interp(35, hz, level_db) > -4
    gained = processed(gather, ReflectionSettings(spreading_power=2, agc_s=0)).samples
    assert gained[:, 780:820].std() / gained[:, 380:420].std() == pytest.approx(4, rel=0.15)
    with pytest.raises(InputError, match="Nyquist"):
        processed(gather, ReflectionSettings(band_hz=(20, 300)))


@pytest.mark.parametrize("kind", ["spiking", "predictive"])
def test_deconvolution_in_the_flow_takes_out_a_reverberation(kind):
    gather = gather_for(PLAIN.but(events=()), 1.0, coloured=True)
    ringing = gather.holding(signal.lfilter([1], [1, *[0] * 39, 0.7], gather.samples))

    def echo(settings):
        samples = processed(ringing, settings).samples
        return abs(np.mean(samples[:, 40:] * samples[:, :-40]))

    assert echo(ReflectionSettings(deconvolution=kind)) < 0.15 < 0.5 < echo(ReflectionSettings())


def test_the_first_arrival_mute_spares_a_reflection_that_comes_first():
    scene = PLAIN.but(offsets_m=np.array([100.0, 200]), events=((0.5, 1500),))
    gather = replace(gather_for(scene, 0.01), first_breaks_s=np.array([0.1, 0.49]))
    samples = processed(gather, ReflectionSettings(), ((0.5, 1500),)).samples
    assert not samples[0, :70].any()
    assert TIMES_S[samples.argmax(axis=1)] == pytest.approx([0.504, 0.518], abs=0.003)


def test_a_wave_lies_at_its_speed_in_the_fk_spectrum_of_an_uneven_spread():
    x_m = np.random.default_rng(0).permutation(np.arange(48) * 5.0)[:40]
    gather = gather_for(PLAIN.but(offsets_m=x_m))
    fk = fk_spectrum(gather.holding(np.sin(2 * np.pi * 20 * (TIMES_S - x_m[:, None] / 400))))
    row, column = np.unravel_index(fk.amplitudes.argmax(), fk.amplitudes.shape)
    assert fk.frequencies_hz[column] == pytest.approx(20)
    assert fk.wavenumbers_per_m[row] == pytest.approx(20 / 400, abs=0.002)


def test_instantaneous_attributes_of_a_chirp():
    envelope = np.exp(-(((TIMES_S - 0.9) / 0.3) ** 2))
    phase = 2 * np.pi * (20 * TIMES_S + 10 * TIMES_S**2)
    found = instantaneous((envelope * np.cos(phase))[None], 0.002)
    middle = slice(300, 600)
    assert found.amplitude[0, middle] == pytest.approx(envelope[middle], abs=1e-3)
    assert found.frequency_hz[0, middle] == pytest.approx(20 + 20 * TIMES_S[middle], abs=0.05)
    assert np.cos(np.radians(found.phase_deg[0]) - phase)[middle].min() > 0.9999


def test_migration_keeps_a_flat_event_steepens_a_dipping_one_and_collapses_a_diffraction():
    x_m = (np.arange(201)[:, None] - 100) * 5.0
    times_s, v_m_s = TIMES_S[:400], np.full(400, 2000.0)

    def image(arrivals_s):
        return migrated(ricker(times_s - arrivals_s, 30).astype(np.float32), 0.002, 5.0, v_m_s)

    assert image(0.4 + 0 * x_m)[100] == pytest.approx(ricker(times_s - 0.4, 30), abs=0.08)
    dip = np.radians(25)
    peaks_s = times_s[image(0.4 + x_m * np.sin(dip) / 1000)[[80, 100]].argmax(axis=1)]
    assert peaks_s == pytest.approx(
        0.4 / np.cos(dip) + np.tan(dip) * np.array([-0.1, 0]), abs=0.002
    )
    energy = image(np.hypot(0.4, x_m / 1000)) ** 2
    assert energy[94:107, 185:215].sum() > 0.85 * energy.sum()
