"""A pilot run to find the joint posterior, then independent chains until they agree."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesloc._distributions import Distribution
from bayesloc._joint.chain import Chain, Trace, scale_priors
from bayesloc._joint.cluster import Cluster
from bayesloc._joint.linearise import descend
from bayesloc._joint.members import Member
from bayesloc._joint.moves import Moves, learn_moves
from bayesloc._joint.problem import Problem
from bayesloc._joint.state import ERROR_SCALE, State, precision_of_sound
from bayesloc._running.workers import on_cores, one_thread
from bayesloc._sampling.diagnostics import diagnose
from bayesloc._types import Floats

CHAINS = 4
MAX_R_HAT = 1.05
_DESCENTS, _SWEEPS_PER_DESCENT, _WINDOWS, _SWEEPS_PER_WINDOW = 8, 6, 2, 40
_WARM_UP = 60
PILOT_SWEEPS = _DESCENTS * _SWEEPS_PER_DESCENT + _WINDOWS * _SWEEPS_PER_WINDOW

Build = Callable[[Floats, Floats], Problem]  # from anchors and the layers' log slowness


def first_state(problem: Problem, sources_km: Floats) -> State:
    priors = scale_priors(problem)
    scales = np.array([float(p._quantile(0.5)) if isinstance(p, Distribution) else p for p in priors])
    if isinstance(priors[ERROR_SCALE], Distribution):  # start forgiving, so that no station looks like a blunder
        scales[ERROR_SCALE] = priors[ERROR_SCALE]._quantile(0.7)
    labels = [
        event.timing.times.standing_labels(times[0])
        for event, times in zip(problem.events, problem.path_times(sources_km[:, None]), strict=True)
    ]
    cloud, readings = Cluster(problem).start(sources_km), problem.starts[-1]
    shared = np.concatenate([problem.prior_mean[: problem.weights + 2], np.zeros(len(problem.log_slowness))])
    return State(sources_km.copy(), shared, scales, cloud, np.concatenate(labels), np.zeros(readings), np.zeros(len(sources_km)))


def starting_places(members: list[Member], axes: int) -> Floats:
    places = np.array([member.start_km for member in members])
    for place, member in zip(places, members, strict=True):
        if member.master is not None:
            place[:axes] = member.master.source_km[:axes]
    return places


def _rebuilt(build: Build, problem: Problem, state: State, anchors_km: Floats) -> tuple[Problem, State]:
    """Move the anchors and the layers' velocities to where the chain now is."""
    layers = state.shared[problem.weights + 2 :]
    fresh = build(anchors_km, problem.log_slowness + layers)
    corrections = problem.corrections.basis @ state.shared[: problem.weights]
    weights = np.linalg.lstsq(fresh.corrections.basis, corrections)[0]
    shared = np.concatenate([weights, state.shared[problem.weights : problem.weights + 2], np.zeros(len(layers))])
    sources_km = state.sources_km.copy()
    sources_km[:, 2] = np.clip(sources_km[:, 2], *fresh.depth_limits_km.T)
    return fresh, replace(state, shared=shared, sources_km=sources_km)


def _central(trace: Trace) -> Floats:
    """For each event, the kept place nearest its median: unlike a mean, somewhere that it could be."""
    gaps = np.linalg.norm(trace.sources_km - np.median(trace.sources_km, axis=0), axis=2)
    return trace.sources_km[gaps.argmin(axis=0), np.arange(gaps.shape[1])]


def pilot(build: Build, problem: Problem, places_km: Floats, rng: np.random.Generator, bar: Any) -> tuple[Problem, State, Moves]:
    """Alternate Gauss-Newton steps with a few sweeps while the errors shrink, then learn the moves."""
    places_km = places_km.copy()
    places_km[:, 2] = np.clip(places_km[:, 2], *problem.depth_limits_km.T)
    chain = Chain(problem, first_state(problem, places_km), rng)
    moves = learn_moves(problem, chain.cluster, chain.state, places_km[None], chain.state.shared[None])
    chain._move_events(moves, np.linalg.inv(moves.roots))  # finds the gross blunders
    for stage in range(_DESCENTS + _WINDOWS):
        state, sweeps = chain.state, _SWEEPS_PER_DESCENT if stage < _DESCENTS else _SWEEPS_PER_WINDOW
        if stage < _DESCENTS:
            precision = precision_of_sound(problem, state.scales, state.blunders_s == 0)
            best, found, _ = descend(problem, chain.cluster, state, precision, [0.7, 0.7])
            sources_km = np.where(found.linear[:, None], best.sources_km, state.sources_km)
            state = replace(state, shared=best.shared, sources_km=sources_km)
            if stage == _DESCENTS - 1 or (len(problem.log_slowness) and stage % 2):
                problem, state = _rebuilt(build, problem, state, state.sources_km)
            chain = Chain(problem, state, rng)
            moves = learn_moves(problem, chain.cluster, state, state.sources_km[None], state.shared[None])
        trace = chain.run(moves, np.ones(len(moves.slow)), sweeps, 1, tune=True)
        if stage == _DESCENTS:
            settled = replace(state, shared=trace.shared.mean(axis=0), sources_km=_central(trace))
            problem, state = _rebuilt(build, problem, settled, settled.sources_km)
            chain = Chain(problem, state, rng)
            moves = learn_moves(problem, chain.cluster, state, state.sources_km[None], state.shared[None])
        bar.update(sweeps)
    return problem, chain.state, learn_moves(problem, chain.cluster, chain.state, trace.sources_km, trace.shared)


@dataclass
class _Walker:
    """All that one chain carries from one stretch of sweeps to the next."""

    number: int
    state: State
    rng: np.random.Generator
    moves: Moves
    step_sizes: Floats
    warm: bool = False


@dataclass(frozen=True)
class _Advance:
    problem: Problem
    kept: int
    thinning: int

    def __call__(self, walker: _Walker) -> tuple[_Walker, Trace]:
        with one_thread():
            chain = Chain(self.problem, walker.state, walker.rng)
            if not walker.warm:
                chain.run(walker.moves, walker.step_sizes, _WARM_UP, 1, tune=True)
            return replace(walker, warm=True), chain.run(walker.moves, walker.step_sizes, self.kept, self.thinning)


def _scattered(problem: Problem, state: State, moves: Moves, rng: np.random.Generator) -> State:
    """A start well away from the pilot's along the slow directions, so that R-hat can see a chain that sticks."""
    start, change = copy.deepcopy(state), 1.5 * rng.normal(size=len(moves.slow)) @ moves.slow
    start.shared += change
    start.sources_km[:, : problem.axes] += moves.response @ change
    start.sources_km[:, 2] = np.clip(start.sources_km[:, 2], *problem.depth_limits_km.T)
    return start


@dataclass(frozen=True)
class Draws:
    """Arrays lead with (chains, draws)."""

    sources_km: Floats
    origin_s: Floats
    shared: Floats
    scales: Floats
    blunder_shares: Floats
    event_diagnostics: Floats  # (events, 2): bulk ESS and R-hat
    shared_r_hat: float
    sweeps: int

    @property
    def r_hat(self) -> float:
        return max(self.shared_r_hat, float(self.event_diagnostics[:, 1].max()))


def _gather(problem: Problem, arrays: list[Floats], blunder_shares: Floats, sweeps: int) -> Draws:
    sources_km, origin_s, shared, scales = arrays
    by_event = np.array([diagnose(sources_km[:, :, event, : problem.axes]) for event in range(len(problem.events))])
    corrections = shared[..., : problem.weights] @ problem.corrections.basis.T
    learned = np.concatenate([corrections, shared[..., problem.weights :], scales[..., np.ptp(scales, axis=(0, 1)) > 1e-9]], axis=2)
    return Draws(sources_km, origin_s, shared, scales, blunder_shares, by_event, diagnose(learned)[1], sweeps)


def run_chains(problem: Problem, state: State, moves: Moves, seed: int, cores: int, bar: Any) -> Draws:
    """Keep a fixed number of draws. Until the chains agree, double their length and thin them by two."""
    rngs = [np.random.default_rng([seed, 1 + number]) for number in range(CHAINS)]
    walkers = [
        _Walker(number, _scattered(problem, state, moves, rng), rng, moves, np.ones(len(moves.slow)))
        for number, rng in enumerate(rngs)
    ]
    half, thinning, sweeps = math.ceil(problem.settings.sampler.draws / 2), 1, 0
    arrays: list[Floats] = []
    while True:
        advance = _Advance(problem, half if arrays else 2 * half, thinning)
        bar.total += CHAINS * advance.kept * thinning
        finished = []
        for result in on_cores(advance, walkers, min(cores, CHAINS)):
            finished.append(result)
            bar.update(advance.kept * thinning)
        finished.sort(key=lambda result: result[0].number)
        walkers, traces = [walker for walker, _ in finished], [trace for _, trace in finished]
        new = [np.array([getattr(trace, name) for trace in traces]) for name in ("sources_km", "origin_s", "shared", "scales")]
        arrays = [np.concatenate([old[:, 1::2], more], axis=1) for old, more in zip(arrays, new, strict=True)] if arrays else new
        sweeps += advance.kept * thinning
        draws = _gather(problem, arrays, np.mean([trace.blunder_shares for trace in traces], axis=0), sweeps)
        bar.set_postfix_str(f"R-hat {draws.r_hat:.3f}")
        if draws.r_hat <= MAX_R_HAT or 2 * sweeps > problem.options.max_sweeps:
            return draws
        thinning *= 2
