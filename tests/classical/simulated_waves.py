"""Simulated three-component P waves of known direction."""

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from scipy.signal import butter, sosfilt

RATE_HZ = 100.0
ONSET = 1500
LENGTH = 1700
P_TIME = UTCDateTime("2021-03-04T05:06:07")
_LOW_PASS = butter(2, 4, fs=RATE_HZ, output="sos")


def p_wave(back_azimuth_deg, incidence_deg=35.0, polarity=1):
    """North, east and up. A compression moves the ground up and away from the source."""
    time_s = np.clip(np.arange(LENGTH) - ONSET, 0, None) / RATE_HZ
    pulse = polarity * np.sin(2 * np.pi * 5 * time_s) * time_s * np.exp(-time_s / 0.15)
    away, incidence = np.radians(back_azimuth_deg + 180), np.radians(incidence_deg)
    axis = [np.cos(away) * np.sin(incidence), np.sin(away) * np.sin(incidence), np.cos(incidence)]
    return np.outer(axis, pulse / np.sqrt(np.mean(pulse[ONSET : ONSET + 50] ** 2) / 3))


def noise(rng, kind="white"):
    """Unit RMS. "directional" noise is coloured, and four times as strong along one horizontal line."""
    motion = rng.normal(size=(3, LENGTH))
    if kind != "white":
        motion = sosfilt(_LOW_PASS, motion)
    if kind == "directional":
        line = np.array([0.8, 0.6, 0.0])
        motion += 3 * np.outer(line, line @ motion)
    return motion / motion.std()


def as_stream(motion, channels=("HHN", "HHE", "HHZ"), station="SIM"):
    header = {"network": "XX", "station": station, "sampling_rate": RATE_HZ}
    header["starttime"] = P_TIME - ONSET / RATE_HZ
    rows = zip(motion, channels, strict=True)
    return Stream([Trace(np.array(row), header | {"channel": channel}) for row, channel in rows])


def trial_errors(measure, rng, trials, amplitude, kind):
    """Errors and stated uncertainties, each (trials, 2): back-azimuth and incidence, degrees.

    With the kind "scattered", a coda of a fifth of P's amplitude and no direction starts at P.
    """
    errors, stated = [], []
    for _ in range(trials):
        back_azimuth_deg, incidence_deg = rng.uniform(0, 360), rng.uniform(20, 60)
        motion = amplitude * p_wave(back_azimuth_deg, incidence_deg, rng.choice([-1, 1])) + noise(rng, kind)
        if kind == "scattered":
            motion[:, ONSET:] += 0.2 * amplitude * noise(rng, kind)[:, ONSET:]
        found = measure(as_stream(motion), P_TIME)
        turned_deg = (found.back_azimuth_deg - back_azimuth_deg + 180) % 360 - 180
        errors.append([turned_deg, found.incidence_deg - incidence_deg])
        stated.append([found.back_azimuth_uncertainty_deg, found.incidence_uncertainty_deg])
    return np.abs(errors), np.array(stated)
