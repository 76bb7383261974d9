"""Time and size of the report, and of each export, on a simulated catalogue.

Run: python benchmarks/report.py [--events 1000] [--keep DIR]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bayesloc

MODEL = "hurukawa"
COMMANDS = {
    "report.html": ["report"],
    "events.xml": ["export", "--format", "quakeml"],
    "events.hyp": ["export", "--format", "nlloc"],
    "events.geojson": ["export", "--format", "geojson"],
}


def measure(folder: Path, events: int) -> None:
    stations = bayesloc.example("simulated")[1]
    picks = bayesloc.simulate(stations, MODEL, events=events, seed=1).picks
    results = bayesloc.locate_catalog(picks, stations, MODEL, out=folder / "results", jobs=None, progress=True)
    print(f"{len(results)} simulated events located, from {len(picks)} picks")
    for name, command in COMMANDS.items():
        start = time.perf_counter()
        arguments = [*command, str(folder / "results"), "--out", str(folder / name)]
        subprocess.run([sys.executable, "-m", "bayesloc", *arguments], check=True, capture_output=True)
        seconds = time.perf_counter() - start
        scatter = (folder / "events_scatter").iterdir() if "nlloc" in command else ()
        megabytes = sum(file.stat().st_size for file in (folder / name, *scatter)) / 1e6
        print(f"{' '.join(command):<26} {seconds:6.1f} s {megabytes:6.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1000)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the files here, and reuse the locations")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.keep or Path(scratch), options.events)
