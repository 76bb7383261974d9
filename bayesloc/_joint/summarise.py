"""From joint draws to each event's outcome, and to the posterior of what the events share."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesloc import _fit
from bayesloc._classical.solution import Estimate
from bayesloc._distributions import Distribution
from bayesloc._forward.homogeneous import HomogeneousModel
from bayesloc._forward.layered import LayeredModel
from bayesloc._forward.protocol import ForwardModel
from bayesloc._joint.cluster import Cluster
from bayesloc._joint.linearise import descend
from bayesloc._joint.moves import Moves
from bayesloc._joint.problem import PIVOT_DEPTH_KM, Problem, scaled_layers
from bayesloc._joint.sample import MAX_R_HAT, Draws, first_state
from bayesloc._joint.state import ERROR_SCALE, PATH_SCALE, PICK_SCALE, SITE_S, precision_of_sound, residuals_s
from bayesloc._observations.event import EventPicks
from bayesloc._posterior import Posterior
from bayesloc._results.density import EpicentreDensity
from bayesloc._results.record import Outcome
from bayesloc._results.summarise import Findings, summarise
from bayesloc._types import Floats, Ints

_JHD_STEPS = [0.7] * 10 + [0.4] * 4 + [0.2] * 2
_SETTLED_SD = 1.0


def jhd(problem: Problem, draws: Draws, places_km: Floats, labels: Ints) -> tuple[list[Estimate], Floats]:
    """Least squares for all events and corrections, from the single-event locations. Returns the corrections too.

    It borrows the posterior's weights and leaves out its blunders, but has no prior on the hypocentres.
    """
    scales, sound = np.median(draws.scales, axis=(0, 1)), draws.blunder_shares <= 0.5
    start = replace(first_state(problem, places_km), scales=scales, labels=labels)
    state, found, left = descend(problem, Cluster(problem), start, precision_of_sound(problem, scales, sound), _JHD_STEPS)
    paths = [times[0] for times in problem.path_times(state.sources_km[:, None])]
    misfits = residuals_s(problem, state.shared, state.sources_km[:, 2], *problem.combine(paths, labels))
    estimates = []
    for event, source_km, covariance, still in zip(problem.events, state.sources_km, found.covariance_km2(), left, strict=True):
        used, timed = misfits[event.rows][sound[event.rows]], problem.absolute[event.rows][sound[event.rows]]
        late_s = float(used @ timed / timed.sum()) if timed.any() and event.linear.time_variance == np.inf else 0.0
        time_s = event.linear.time_s + late_s if timed.any() else math.nan
        rms_s = math.sqrt(np.mean((used - late_s * timed) ** 2)) if len(used) else math.nan
        estimates.append(Estimate("jhd", source_km, time_s, rms_s, covariance, bool(still < _SETTLED_SD), problem.axes == 2))
    return estimates, problem.corrections.basis @ state.shared[: problem.weights]


def ratio_draws(problem: Problem, shared: Floats, depths_km: Floats | float) -> Floats:
    """Vp/Vs or k. The last axis of `shared` holds the unknowns."""
    factor = 1 + problem.stretch(np.moveaxis(shared, -1, 0), np.asarray(depths_km))
    return problem.ratio[2] / factor if problem.oomori else problem.ratio[2] * factor


def mean_model(problem: Problem, draws: Draws) -> LayeredModel | None:
    """The velocities and the Vp/Vs that the corrections go with, if they can be written as layers."""
    model, mean = problem.model, draws.shared.mean(axis=(0, 1))
    if isinstance(model, HomogeneousModel):
        model = LayeredModel([0.0], [model.vp_km_s], [model.vp_km_s / model.vp_vs], flat=True, name=model.name)
    if not isinstance(model, LayeredModel):
        return None
    layers = mean[problem.weights + 2 :]
    return scaled_layers(model, layers if len(layers) else np.zeros(len(model.depth_km)), mean[problem.weights])


@dataclass(frozen=True)
class EventDraws:
    """One event's share of the joint result."""

    picks: EventPicks
    sources_km: Floats  # (chains, draws, 3)
    unshifted_km: Floats  # the same with the shared unknowns at their mean, for judging its picks
    unknowns: dict[str, Floats]
    ratio: float
    diagnostics: dict[str, Any]
    check: Estimate
    master: bool


def split_draws(problem: Problem, moves: Moves, draws: Draws, checks: list[Estimate]) -> Any:
    """Each event's draws, with its picks corrected and their uncertainties scaled as the catalogue has taught."""
    mean = draws.shared.mean(axis=(0, 1))
    corrections = dict(zip(problem.corrections.keys, problem.corrections.basis @ mean[: problem.weights], strict=True))
    pick_scale, errors = np.median(draws.scales[..., PICK_SCALE]), problem.settings.errors
    for number, (event, check) in enumerate(zip(problem.events, checks, strict=True)):
        picks, sources_km = event.member.picks, draws.sources_km[:, :, number]
        columns = dict(picks.columns)
        for shear, name in enumerate(("p_delay_s", "s_delay_s")):
            stations = zip(picks["network"], picks["station"], strict=True)
            columns[name] = picks[name] + [corrections.get((*station, bool(shear)), 0.0) for station in stations]
        defaults = [
            math.hypot(*(errors.s_uncertainty_s if part[:1] in "SL" else errors.p_uncertainty_s for part in phase.split("-")))
            for phase in picks["phase"]
        ]
        columns["uncertainty_s"] = pick_scale * np.where(np.isnan(picks["uncertainty_s"]), defaults, picks["uncertainty_s"])
        unshifted = sources_km.copy()
        unshifted[..., : problem.axes] -= (draws.shared - mean) @ moves.response[number].T
        ratios = ratio_draws(problem, draws.shared, sources_km[..., 2])
        unknowns = {"origin_time_s": draws.origin_s[:, :, number]} if event.linear.time_variance else {}
        if isinstance(problem.ratio[1], Distribution):
            unknowns[problem.ratio[0]] = ratios
        if isinstance(problem.settings.priors.error_scale, Distribution):
            unknowns["error_scale"] = draws.scales[..., ERROR_SCALE]
        ess, r_hat = draws.event_diagnostics[number].tolist()
        diagnostics = {"ess_bulk": ess, "r_hat": r_hat, "converged": max(r_hat, draws.shared_r_hat) <= MAX_R_HAT}
        yield EventDraws(
            EventPicks(picks.event, columns), sources_km, unshifted, unknowns, float(ratios.mean()), diagnostics, check, event.member.master is not None
        )


@dataclass(frozen=True)
class Describe:
    """Turns an event's draws into the outcome that `locate` would give."""

    problem: Problem
    model: ForwardModel
    error_scale: float
    seed: int

    def __call__(self, event: EventDraws) -> Outcome:
        settings, name = self.problem.settings, self.problem.ratio[0]
        known: dict[str, Any] = {"error_scale": self.error_scale, name: event.ratio}
        posterior = Posterior(event.picks, self.model, replace(settings, priors=replace(settings.priors, **known)), frame=self.problem.frame)
        sources_km = event.sources_km.reshape(-1, 3)
        density = EpicentreDensity(sources_km[:, :2])
        # Means keep the events' relative positions, which separate noisy peaks would blur.
        best_km = sources_km.mean(axis=0)
        if density.mixture.density(best_km[None, :2])[0] < density.level(0.5):
            best_km = sources_km[np.argmax(density.at_draws)]
        posterior.settle(best_km)
        assert posterior.timing is not None
        judged = np.ascontiguousarray(event.unshifted_km.reshape(-1, 3)[:: -(-len(sources_km) // _fit.DESCRIBED_DRAWS)])
        _, details, shares = posterior.timing.evaluate(judged, np.zeros(len(judged), np.int64), described=len(judged))
        unknowns = {key: values.ravel() for key, values in event.unknowns.items()}
        found = Findings(
            len(event.sources_km), sources_km, unknowns, density, best_km, details, shares / len(judged), event.diagnostics, event.check
        )
        outcome = summarise(posterior, found, _fit.event_rng(self.seed, event.picks.event))
        place = "given as a master event" if event.master else "in a heavy-tailed cloud learned from all the events"
        limits = {key: words for key, words in outcome.record["priors"].items() if key == "depth_km" and settings.priors.depth_km is not None}
        outcome.record["priors"] = {"hypocentre": place, **limits, name: "shared", "error_scale": "shared"}
        return outcome


def shared_arrays(problem: Problem, draws: Draws) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """Variables by name, with their dimensions beyond chain and draw. Corrections exclude any delays given."""
    corrections = draws.shared[..., : problem.weights] @ problem.corrections.basis.T
    keys = problem.corrections.keys
    stations = list(dict.fromkeys(key[:2] for key in keys))
    arrays: dict[str, tuple[tuple[str, ...], Floats]] = {}
    for shear, name in enumerate(("p_correction_s", "s_correction_s")):
        values = np.full((*corrections.shape[:2], len(stations)), np.nan)
        columns = [k for k, key in enumerate(keys) if key[2] == shear]
        values[..., [stations.index(keys[k][:2]) for k in columns]] = corrections[..., columns]
        arrays[name] = (("station",), values)
    for name, index in (("pick_scale", PICK_SCALE), ("error_scale", ERROR_SCALE), ("site_sd_s", SITE_S), ("path_scale", PATH_SCALE)):
        arrays[name] = ((), draws.scales[..., index])
    ratios = ratio_draws(problem, draws.shared, PIVOT_DEPTH_KM)
    if isinstance(problem.ratio[1], Distribution):
        arrays[problem.ratio[0]] = ((), ratios)
    if problem.options.k_gradient:
        slope = draws.shared[..., problem.weights + 1] / PIVOT_DEPTH_KM
        arrays["oomori_k_gradient_per_s"] = ((), -(ratios**2) / problem.ratio[2] * slope)
    if isinstance(problem.model, LayeredModel) and problem.options.velocities:
        arrays["vp_km_s"] = (("layer",), np.array(problem.model.vp_km_s) * np.exp(-draws.shared[..., problem.weights + 2 :]))
    return arrays
