"""Where a chain is, and the weighted least-squares problem about that place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesloc._joint.problem import Event, Problem
from bayesloc._types import Bools, Floats, Ints

PICK_SCALE, ERROR_SCALE, SITE_S, PATH_SCALE = range(4)


@dataclass
class State:
    sources_km: Floats  # (events, 3)
    shared: Floats  # see `problem`
    scales: Floats  # indexed by the four names above
    cloud: Floats  # see `cluster`
    labels: Ints  # (readings,) counted within each event
    blunders_s: Floats  # (readings,) 0 for a sound one
    origin_s: Floats  # (events,)


def without_origin_time(precision: Floats, event: Event) -> Floats:
    """An event's precision matrix once its origin time is integrated out."""
    if event.linear.time_variance == 0:
        return precision
    pull = precision @ event.timing.times.design.absolute
    return precision - np.outer(pull, pull / (pull @ event.timing.times.design.absolute + 1 / event.linear.time_variance))


def precision_of_sound(problem: Problem, scales: Floats, sound: Bools) -> sparse.csr_array:
    """Of all readings, with origin times integrated out and next to no weight for those that are not `sound`."""
    blocks = []
    for event in problem.events:
        covariance = scales[PICK_SCALE] ** 2 * event.timing.times.noise_s2 + scales[ERROR_SCALE] ** 2 * event.modelled_s2
        precision = np.linalg.inv(covariance + np.diag(1e6 * ~sound[event.rows]))
        blocks.append(without_origin_time(precision, event).ravel())
    return problem.blocks(np.concatenate(blocks))


def residuals_s(problem: Problem, shared: Floats, depths_km: Floats, times_s: Floats, shear_s: Floats) -> Floats:
    """From everything but blunders and the unknown part of the origin times."""
    stretch = problem.stretch(shared, depths_km)[..., problem.event_of]
    return problem.observed_s - problem.known_time_s - problem.offsets_s(shared) - times_s - stretch * shear_s


def shared_normal(problem: Problem, precision: sparse.csr_array, regressors: Floats, scales: Floats) -> Floats:
    """The precision of the shared unknowns, given the sources."""
    design, basis = problem.corrections.design, problem.corrections.basis
    weighted = precision @ regressors
    across = basis.T @ (design.T @ weighted)
    own = basis.T @ ((design.T @ (precision @ design)).toarray() @ basis)
    normal = np.block([[own, across], [across.T, regressors.T @ weighted]])
    return normal + np.diag(1 / problem.prior_variance(scales[SITE_S], scales[PATH_SCALE]))


def shared_pull(problem: Problem, weighted_s: Floats, regressors: Floats, shared: Floats, scales: Floats) -> Floats:
    """The gradient of their log density. `weighted_s` is the precision times the residuals."""
    corrections = problem.corrections
    from_data = np.concatenate([corrections.basis.T @ (corrections.design.T @ weighted_s), regressors.T @ weighted_s])
    return from_data - (shared - problem.prior_mean) / problem.prior_variance(scales[SITE_S], scales[PATH_SCALE])
