"""One Gibbs chain over events and shared unknowns.

Given the shared unknowns, events are independent, and each moves under the likelihood that `locate` uses.
Given the events, the shared unknowns are normal. Those two steps alone would creep along the directions in
which corrections trade against a shift of the whole cluster, so a third step moves both together.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from bayesloc._distributions import Distribution, LogNormal
from bayesloc._joint.cluster import CENTRE, Cluster, random_walk
from bayesloc._joint.moves import Moves
from bayesloc._joint.problem import Problem
from bayesloc._joint.state import (
    ERROR_SCALE,
    PATH_SCALE,
    PICK_SCALE,
    SITE_S,
    State,
    residuals_s,
    shared_normal,
    shared_pull,
    without_origin_time,
)
from bayesloc._likelihood import gaussian
from bayesloc._likelihood.timing import log_blunder_prior
from bayesloc._settings import Priors
from bayesloc._types import Floats

_TRIALS = 4  # independent proposals for each event in a sweep
_SHIFTS = 4  # moves of the whole cluster in a sweep
_NONE = np.empty(0)


def scale_priors(problem: Problem) -> list[float | Distribution]:
    """Corrections take up most of a cluster's velocity errors, so what is left may be far below `locate`'s."""
    given = problem.settings.priors.error_scale
    error = LogNormal(0.5, 1.5) if given == Priors().error_scale else given
    return [LogNormal(1.0, 1.5), error, LogNormal(0.01 * problem.typical_s, 1.5), LogNormal(1.0, 0.6)]


@dataclass
class Trace:
    """Kept sweeps, on the first axis."""

    sources_km: Floats
    origin_s: Floats
    shared: Floats
    scales: Floats
    blunder_shares: Floats  # (readings,) over those sweeps


class Chain:
    def __init__(self, problem: Problem, state: State, rng: np.random.Generator) -> None:
        self.problem, self.state, self.rng, self.cluster = problem, state, rng, Cluster(problem)
        self._scale_priors = scale_priors(problem)
        # The kernels' inputs are views of these arrays, which each sweep rewrites.
        self._values_s, self._noises, self._designs = problem.observed_s.copy(), [], []
        for event in problem.events:
            count, probability = len(event.basis), problem.settings.errors.blunder_probability
            prior = log_blunder_prior(count, probability, max(count // 3, 12))
            self._designs.append(event.timing.times.design._replace(values_s=self._values_s[event.rows]))
            self._noises.append(gaussian.Noise(np.empty((1, count, count)), np.empty((1, count)), np.zeros(1), event.blunder_width_s2, prior))
        self._precision = self._reweigh()

    def _reweigh(self) -> sparse.csr_array:
        scales, blocks = self.state.scales, []
        inverse = 1 / (scales[PICK_SCALE] ** 2 + scales[ERROR_SCALE] ** 2 * self.problem.sizes)
        for event, noise, design in zip(self.problem.events, self._noises, self._designs, strict=True):
            precision = np.matmul(event.basis * inverse[event.rows], event.basis.T, out=noise.precision[0])
            noise.precision_absolute[0] = precision @ design.absolute
            blocks.append(without_origin_time(precision, event).ravel())
        return self.problem.blocks(np.concatenate(blocks))

    def _move_events(self, moves: Moves, whiten: Floats) -> list[Floats]:
        """A local step, then independence steps; then labels, blunders and origin times. Returns path times."""
        problem, state, rng = self.problem, self.state, self.rng
        axes, count, centres = problem.axes, len(problem.events), moves.centres(state.shared)
        trials = np.repeat(state.sources_km[:, None], 2 + _TRIALS, axis=1)
        trials[:, 1, :axes] += moves.local_steps(rng)
        trials[:, 2:, :axes] = moves.draw(centres, _TRIALS, rng)
        logs = self.cluster.log_density(trials, state.cloud)
        trials = np.where(np.isfinite(logs)[..., None], trials, state.sources_km[:, None])
        self._values_s[:] = problem.observed_s - problem.offsets_s(state.shared)
        stretch, levels = problem.stretch(state.shared, trials[..., 2:]), np.zeros(2 + _TRIALS, np.int64)
        path_times, stretched = problem.path_times(trials), []
        for number, (event, design, noise) in enumerate(zip(problem.events, self._designs, self._noises, strict=True)):
            stretched.append(path_times[number] * (1 + stretch[number] * design.shear))
            logs[number] += gaussian.evaluate(stretched[-1], levels, design, noise, event.linear, _NONE, 0)[0][:, 0]
            for term in event.terms:
                logs[number] += term.log_density(trials[number]).sum(axis=1)

        weights, events = logs - moves.log_density(centres, trials[..., :axes], whiten), np.arange(count)
        slack = rng.standard_exponential(logs.shape)
        chosen = (logs[:, 1] > logs[:, 0] - slack[:, 1]).astype(int)
        for trial in range(2, 2 + _TRIALS):
            chosen[weights[:, trial] > weights[events, chosen] - slack[:, trial]] = trial
        state.sources_km = trials[events, chosen]
        chances, normals = rng.random(count).tolist(), rng.normal(size=problem.starts[-1] + count)
        for number, (event, design, noise) in enumerate(zip(problem.events, self._designs, self._noises, strict=True)):
            times, rows = stretched[number][chosen[number], None], event.rows
            state.origin_s[number], state.labels[rows], state.blunders_s[rows] = gaussian.impute(
                times, design, noise, event.linear, chances[number], normals[rows.start + number :]
            )
        return [times[trial] for times, trial in zip(path_times, chosen, strict=True)]

    def _move_scales(self, which: list[int], misfits: Floats, shares: Floats) -> None:
        """Two scales that set the variances, first² + second² * shares, of independent `misfits`."""
        priors, squares = [self._scale_priors[k] for k in which], misfits**2

        def log_density(logs: Floats) -> float:
            scales = np.exp(logs)
            variances = scales[0] ** 2 + scales[1] ** 2 * shares
            own = sum(p._log_density(s) + math.log(s) for p, s in zip(priors, scales, strict=True) if isinstance(p, Distribution))
            return float(own - 0.5 * (np.log(variances) + squares / variances).sum())

        steps = np.array([isinstance(prior, Distribution) for prior in priors]) * min(3 / math.sqrt(len(misfits)) + 0.02, 0.6)
        self.state.scales[which] = np.exp(random_walk(log_density, np.log(self.state.scales[which]), steps, 3, self.rng))

    def _draw_shared(self, cleaned_s: Floats, shear_s: Floats) -> None:
        problem, state = self.problem, self.state
        regressors = problem.regressors(shear_s, state.sources_km[:, 2])
        root = linalg.cholesky(shared_normal(problem, self._precision, regressors, state.scales), lower=True, check_finite=False)
        pull = shared_pull(problem, self._precision @ cleaned_s, regressors, state.shared, state.scales)
        white = linalg.solve_triangular(root, pull, lower=True, check_finite=False) + self.rng.normal(size=len(pull))
        state.shared = state.shared + linalg.solve_triangular(root.T, white, check_finite=False)

    def _shift_cluster(self, moves: Moves, step_sizes: Floats, times_s: Floats, shear_s: Floats, tune: bool) -> None:
        """Slide the shared unknowns along a slow direction, with the events and their cloud following."""
        problem, state, rng, axes = self.problem, self.state, self.rng, self.problem.axes
        variance = problem.prior_variance(state.scales[SITE_S], state.scales[PATH_SCALE])

        def log_density(sources_km: Floats, shared: Floats, cloud: Floats, times_s: Floats, shear_s: Floats) -> float:
            misfits = residuals_s(problem, shared, sources_km[:, 2], times_s, shear_s) - state.blunders_s
            own = ((shared - problem.prior_mean) ** 2 / variance).sum()
            return self.cluster.log_joint(sources_km, cloud) - 0.5 * float(misfits @ (self._precision @ misfits) + own)

        current, need = log_density(state.sources_km, state.shared, state.cloud, times_s, shear_s), np.log(moves.slowness) ** 2
        for direction in rng.choice(len(need), _SHIFTS, p=need / need.sum()):
            change = step_sizes[direction] * rng.choice([-1, 1]) * rng.normal(1, 0.3) * moves.slow[direction]
            shifts = np.zeros((len(problem.events), 3))
            shifts[:, :axes] = moves.response @ change
            sources_km, cloud = state.sources_km + shifts, state.cloud.copy()
            cloud[CENTRE] += shifts.mean(axis=0)
            predicted = problem.combine([times[0] for times in problem.path_times(sources_km[:, None])], state.labels)
            trial = log_density(sources_km, state.shared + change, cloud, *predicted)
            if accepted := trial > current - rng.standard_exponential():
                state.sources_km, state.shared, state.cloud, current = sources_km, state.shared + change, cloud, trial
            if tune:
                step_sizes[direction] = min(step_sizes[direction] * math.exp(0.3 * (accepted - 0.4)), 2.5)

    def run(self, moves: Moves, step_sizes: Floats, kept: int, thinning: int, tune: bool = False) -> Trace:
        """With `tune`, `step_sizes` are adapted in place, and the sweeps are only a warm-up."""
        problem, state, whiten = self.problem, self.state, np.linalg.inv(moves.roots)
        self._precision, records, blunders = self._reweigh(), [], np.zeros(problem.starts[-1])
        for sweep in range(kept * thinning):
            times_s, shear_s = problem.combine(self._move_events(moves, whiten), state.labels)
            if sweep % thinning == thinning - 1:
                records.append([values.copy() for values in (state.sources_km, state.origin_s, state.shared, state.scales)])
                blunders += state.blunders_s != 0
            cleaned_s = residuals_s(problem, state.shared, state.sources_km[:, 2], times_s, shear_s) - state.blunders_s
            origins_s = state.origin_s[problem.event_of] * problem.absolute - problem.known_time_s
            self._move_scales([PICK_SCALE, ERROR_SCALE], problem.to_basis @ (cleaned_s - origins_s), problem.sizes)
            self._precision = self._reweigh()
            self._draw_shared(cleaned_s, shear_s)
            if len(moves.slow):
                self._shift_cluster(moves, step_sizes, times_s, shear_s, tune)
            self._move_scales([SITE_S, PATH_SCALE], state.shared[: problem.weights], problem.corrections.path_share)
            state.cloud = self.cluster.update(state.sources_km, state.cloud, self.rng)
        sources_km, origin_s, shared, scales = (np.array(values) for values in zip(*records, strict=True))
        return Trace(sources_km, origin_s, shared, scales, blunders / kept)
