"""Independent chains, run until they agree."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesloc._joint.chain import Chain, Trace
from bayesloc._joint.moves import Moves
from bayesloc._joint.problem import Problem
from bayesloc._joint.state import State
from bayesloc._running.workers import on_cores, one_thread
from bayesloc._sampling.diagnostics import diagnose
from bayesloc._types import Floats

CHAINS = 4
MAX_R_HAT = 1.05
_WARM_UP = 40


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
            return replace(walker, warm=True), chain.run(
                walker.moves, walker.step_sizes, self.kept, self.thinning
            )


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
    by_event = np.array(
        [diagnose(sources_km[:, :, event, : problem.axes]) for event in range(len(problem.events))]
    )
    corrections = problem.station_corrections_s(shared)
    learned = np.concatenate([corrections, shared[..., problem.weights :], scales], axis=2)
    learned = learned[..., np.ptp(learned, axis=(0, 1)) > 1e-5]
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
        new = [
            np.array([getattr(trace, name) for trace in traces])
            for name in ("sources_km", "origin_s", "shared", "scales")
        ]
        arrays = (
            [np.concatenate([old[:, 1::2], more], axis=1) for old, more in zip(arrays, new, strict=True)]
            if arrays
            else new
        )
        sweeps += advance.kept * thinning
        draws = _gather(problem, arrays, np.mean([trace.blunder_shares for trace in traces], axis=0), sweeps)
        bar.set_postfix_str(f"R-hat {draws.r_hat:.3f}")
        if draws.r_hat <= MAX_R_HAT or 2 * sweeps > problem.options.max_sweeps:
            return draws
        thinning *= 2
