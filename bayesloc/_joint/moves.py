"""Proposals for the joint sampler, learned from a pilot run and then held fixed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesloc._joint.cluster import Cluster
from bayesloc._joint.linearise import linearise
from bayesloc._joint.members import SINGLE_PARTS
from bayesloc._joint.problem import Problem
from bayesloc._joint.state import State, precision_of_sound
from bayesloc._types import Floats

_FREEDOM = 5.0
_SLOW = 4.0  # a direction is slow if freeing the sources multiplies its variance by this much
_MOST_SLOW = 24


@dataclass(frozen=True)
class Moves:
    """Each event has a mixture of Student-t parts. The first two follow the shared unknowns; the rest stay put."""

    weights: Floats  # (events, parts)
    means: Floats  # (events, parts, axes), at `shared`
    roots: Floats  # (events, parts, axes, axes)
    shared: Floats
    response: Floats  # (events, axes, shared)
    slow: Floats  # (directions, shared), each one marginal standard deviation long
    slowness: Floats  # (directions,) marginal over conditional variance

    def centres(self, shared: Floats) -> Floats:
        centres = self.means.copy()
        centres[:, :2] += (self.response @ (shared - self.shared))[:, None]
        return centres

    def draw(self, centres: Floats, count: int, rng: np.random.Generator) -> Floats:
        events, _, axes = centres.shape
        part = (rng.random((events, count, 1)) > np.cumsum(self.weights, axis=1)[:, None, :-1]).sum(axis=2)
        chosen, stretch = (
            (np.arange(events)[:, None], part),
            np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (events, count, 1))),
        )
        return centres[chosen] + stretch * np.einsum(
            "ecab,ecb->eca", self.roots[chosen], rng.normal(size=(events, count, axes))
        )

    def local_steps(self, rng: np.random.Generator) -> Floats:
        events, _, axes = self.means.shape
        return np.einsum("eab,eb->ea", self.roots[:, rng.integers(2)], rng.normal(size=(events, axes)))

    def log_density(self, centres: Floats, points: Floats, whiten: Floats) -> Floats:
        """Up to a constant, of points (events, trials, axes). `whiten` is the inverse of `roots`."""
        white = whiten @ (points.transpose(0, 2, 1)[:, None] - centres[..., None])
        peaks = self.weights * np.diagonal(whiten, axis1=2, axis2=3).prod(axis=2)
        shapes = (1 + (white**2).sum(axis=2) / _FREEDOM) ** (-(_FREEDOM + points.shape[2]) / 2)
        return np.log((peaks[..., None] * shapes).sum(axis=1))


def learn_moves(
    problem: Problem, cluster: Cluster, state: State, sources_km: Floats, shared: Floats
) -> Moves:
    """From recent sweeps: `sources_km` is (sweeps, events, 3) and `shared` is (sweeps, shared)."""
    axes, count = problem.axes, len(problem.events)
    centre = State(**{**vars(state), "sources_km": sources_km.mean(axis=0), "shared": shared.mean(axis=0)})
    found = linearise(
        problem,
        cluster,
        centre,
        precision_of_sound(problem, state.scales, np.ones(problem.starts[-1], bool)),
        True,
    )
    own = (sources_km - centre.sources_km)[..., :axes] - np.einsum(
        "eas,ts->tea", found.response, shared - centre.shared
    )
    seen = (np.einsum("tea,teb->eab", own, own) + 4 * found.covariance) / (len(own) + 2)

    weights, means = np.zeros((count, 2 + SINGLE_PARTS)), np.zeros((count, 2 + SINGLE_PARTS, axes))
    roots = np.tile(np.eye(axes), (count, 2 + SINGLE_PARTS, 1, 1))
    means[:, :2], roots[:, 0], roots[:, 1] = (
        centre.sources_km[:, None, :axes],
        *np.linalg.cholesky([found.covariance, seen]),
    )
    weights[:, :2] = np.where(found.linear[:, None], [0.4, 0.45], [0.1, 0.4])
    for number, event in enumerate(problem.events):
        alone, parts = event.member.alone, slice(2, 2 + len(event.member.alone.weights))
        weights[number, parts] = alone.weights * (1 - weights[number].sum())
        means[number, parts], roots[number, parts] = alone.means, alone.roots

    balance = np.sqrt(found.conditional.diagonal())
    scale = np.outer(balance, balance)
    freed, directions = linalg.eigh(found.marginal / scale, found.conditional / scale)
    freed = np.maximum(freed[: min(np.count_nonzero(freed < 1 / _SLOW), _MOST_SLOW)], 1e-9)
    slow = (directions[:, : len(freed)] / np.sqrt(freed) / balance[:, None]).T
    return Moves(weights, means, roots, centre.shared, found.response, slow, 1 / freed)
