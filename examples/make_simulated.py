"""Write the simulated example: one event beneath Hurukawa's 12 stations, in ground that departs 3 % from his model."""

from pathlib import Path

import pandas as pd

import bayesloc

folder = Path(__file__).parent / "data" / "simulated"
source = pd.DataFrame({"event": ["simulated"], "latitude": [35.5], "longitude": [138.94], "depth_km": [14.0]})
errors = bayesloc.Errors(p_uncertainty_s=0.05, s_uncertainty_s=0.1, blunder_probability=0)
made = bayesloc.simulate(
    folder / "stations.csv", "hurukawa", source, perturbation=0.03, settings=bayesloc.Settings(errors=errors)
)
picks = made.picks.drop(columns="blunder")
picks.loc[(picks["station"] == "SMB") & (picks["phase"] == "S"), "time"] += pd.Timedelta(seconds=3)
for name, table, note in [
    ("picks.csv", picks, "Simulated picks. The S at SMB was made 3 s late, as a blunder."),
    ("truth.csv", made.truth, "The source of the simulated picks."),
]:
    (folder / name).write_text(f"# {note}\n{table.to_csv(index=False, date_format='%Y-%m-%dT%H:%M:%S.%f')}")
