"""Score `locate`, and optionally `joint`, on a catalogue with known answers.

usage: python benchmarks/accuracy.py FOLDER [--joint] [--errors KIND]

FOLDER holds picks.csv, stations.csv, model.csv and truth.csv, whose column `kind` groups the events.
Depth is flat from 0 to 30 km. With --joint, each network's events are located together.

epi50, epi90, z90: the share of true epicentres, or depths, inside the reported region of that probability.
energy_km: the mean energy score, which both too narrow and too wide a posterior make worse.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import networks
from pyproj import Geod

import bayesloc


def score(location, truth):
    draws = {name: location.posterior[name].to_numpy().ravel() for name in ("longitude", "latitude", "depth_km")}
    ones = np.ones(len(draws["depth_km"]))
    azimuth, _, metres = Geod(ellps="WGS84").inv(
        truth.longitude * ones, truth.latitude * ones, draws["longitude"], draws["latitude"]
    )
    across = metres / 1000 * np.exp(1j * np.radians(azimuth))
    offsets = np.random.default_rng(0).permutation(np.c_[across.real, across.imag, draws["depth_km"] - truth.depth_km])
    return {
        "epi50": location.region(0.5).contains(truth.latitude, truth.longitude),
        "epi90": location.region(0.9).contains(truth.latitude, truth.longitude),
        "z90": location.row["depth_low_km"] <= truth.depth_km <= location.row["depth_high_km"],
        "energy_km": np.linalg.norm(offsets, axis=1).mean()
        - np.linalg.norm(np.diff(offsets, axis=0), axis=1).mean() / 2,
        "converged": location.converged,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--joint", action="store_true")
    parser.add_argument("--errors", default="correlated", help="the kind of error model")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bayesloc.InputWarning)
    folder, picks = arguments.folder, bayesloc.read_picks(arguments.folder / "picks.csv")
    settings = bayesloc.Settings(errors=bayesloc.Errors(kind=arguments.errors))
    method, parts = (bayesloc.joint, networks(picks)) if arguments.joint else (bayesloc.locate_catalog, [picks])
    located = {}
    for part in parts:
        inputs = part.reset_index(drop=True), folder / "stations.csv", folder / "model.csv"
        located |= method(*inputs, depth_range=(0, 30), settings=settings, jobs=None)
    truth = pd.read_csv(folder / "truth.csv", dtype={"event": str})
    missed = dict.fromkeys(("epi50", "epi90", "z90", "converged"), False)
    scores = pd.DataFrame(
        [score(located[row.event], row) if row.event in located else missed for row in truth.itertuples()]
    )
    table = scores.groupby(truth.get("kind", pd.Series("simulated", truth.index)), sort=False).mean()
    table.loc["all"] = scores.mean()
    print(f"{len(located)} of {len(truth)} events located\n{table.round(3)}")


if __name__ == "__main__":
    main()
