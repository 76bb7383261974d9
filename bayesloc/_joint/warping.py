"""The smooth part of the velocity errors, for events that are spread across their network.

Residuals barely show it: it warps the whole catalogue instead. The chains count each event's velocity errors as
independent and learn their size from residuals, so they leave it out. It is added here at the size that `locate`
assumes, the same for all events in a draw, so that neighbours move together.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesloc._joint.cluster import Cluster
from bayesloc._joint.linearise import linearise
from bayesloc._joint.placing import Placed
from bayesloc._joint.problem import Problem
from bayesloc._joint.sample import Draws
from bayesloc._joint.state import State, precision_of_sound
from bayesloc._likelihood.covariance import smooth_errors
from bayesloc._types import Floats


def warp_catalogue(problem: Problem, state: State, draws: Draws, places: Floats, rng: np.random.Generator) -> Placed:
    sources_km, design = np.median(draws.sources_km, axis=(0, 1)), problem.corrections.design
    middle = replace(state, sources_km=sources_km, shared=draws.shared.mean(axis=(0, 1)))
    precision = precision_of_sound(problem, np.median(draws.scales, axis=(0, 1)), draws.blunder_shares <= 0.5)
    gain = linearise(problem, Cluster(problem), middle, precision, cloud=True).gain

    from_km = sources_km[problem.layer_terms.event_of]
    to_km = np.vstack([event.timing.times.paths.receivers_km for event in problem.events])
    path_km = float(np.median(np.linalg.norm(to_km - from_km, axis=1)))
    shares = problem.settings.errors.velocity_error * smooth_errors(
        from_km, to_km, (from_km + to_km).mean(axis=0) / 2, path_km
    )
    late_s = np.nan_to_num(problem.to_readings(shares * problem.path_times(sources_km[:, None]), state.labels)).T
    late_s -= design @ np.linalg.lstsq((design.T @ design).toarray(), design.T @ late_s)[0]  # corrections take this
    warps_km = np.add.reduceat(late_s[:, :, None] * gain[:, None, :], problem.starts[:-1])

    placed, (top, bottom) = places.copy(), problem.depth_limits_km.T
    placed[..., : problem.axes] += np.einsum(
        "cdw,ewa->cdea", rng.normal(size=(*places.shape[:2], len(shares))), warps_km
    )
    mirrored = bottom - np.abs(bottom - top - np.abs(placed[..., 2] - top))
    placed[..., 2] = np.clip(mirrored, top, bottom)
    return Placed(placed, problem.station_corrections_s(draws.shared), np.zeros(draws.scales.shape), None)
