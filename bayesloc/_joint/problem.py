"""The fixed parts of a joint location, with every event's readings laid end to end.

The shared unknowns form one vector: the corrections' weights, the stretch of S times, its change with
depth, and each layer's change of log slowness. All of them enter the predicted times linearly.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bayesloc._distributions import Distribution
from bayesloc._errors import InputError
from bayesloc._forward.layered import LayeredModel
from bayesloc._forward.protocol import ForwardModel
from bayesloc._frame import Frame
from bayesloc._joint.corrections import plan_corrections
from bayesloc._joint.members import Member
from bayesloc._joint.options import Options
from bayesloc._likelihood import gaussian
from bayesloc._likelihood.timing import Timing, blunder_width_s2, diagonalise
from bayesloc._posterior import Posterior
from bayesloc._settings import Settings
from bayesloc._types import Floats, Ints

PIVOT_DEPTH_KM = 10.0  # the stretch is given at this depth, and its slope per this many km
_SLOPE_SD, _LAYER_SD, _FIXED_SD = 0.2, 0.1, 1e-7
_NUDGE = 0.002


def scaled_layers(model: LayeredModel, log_slowness: Floats, s_stretch: float = 0.0) -> LayeredModel:
    tops, speeds, gradients = model._profile
    factors = np.exp(-log_slowness) / np.array([[1.0], [1 + s_stretch]])
    (vp, vs), (p_gradient, s_gradient) = speeds * factors, gradients * factors
    marks = {f"{name}_km": depth for name, depth in model.interfaces_km.items()}
    return replace(model, vp_km_s=vp, vs_km_s=vs, vp_gradient_per_s=p_gradient, vs_gradient_per_s=s_gradient, **marks)


@dataclass(frozen=True)
class Event:
    member: Member
    timing: Timing
    terms: list
    rows: slice
    linear: gaussian.Linear
    modelled_s2: Floats
    basis: Floats
    blunder_width_s2: Floats


class Problem:
    """Built about some anchors, where error covariances and the layers' sensitivities are worked out."""

    def __init__(
        self,
        members: list[Member],
        model: ForwardModel,
        settings: Settings,
        options: Options,
        frame: Frame,
        anchors_km: Floats,
        log_slowness: Floats,
    ) -> None:
        self.settings, self.options, self.frame = settings, options, frame
        self.log_slowness = log_slowness  # already applied to the layers of `self.model`
        self.model = scaled_layers(model, log_slowness) if isinstance(model, LayeredModel) and len(log_slowness) else model
        posteriors = [Posterior(member.picks, self.model, settings, frame=frame) for member in members]
        first = posteriors[0]
        self.axes, self.ratio, self.oomori = int(first.prior.free[:3].sum()), first.ratio, first.oomori
        self.starts = np.cumsum([0, *(len(posterior.readings.fitted) for posterior in posteriors)])
        self.events: list[Event] = []
        sizes, travel_s = [], []
        for member, posterior, anchor_km, start in zip(members, posteriors, anchors_km, self.starts, strict=False):
            assert (timing := posterior.timing) is not None
            anchor, noise_s2 = timing.anchor_at(anchor_km), timing.times.noise_s2
            modelled = settings.errors.velocity_error**2 * anchor.velocity_s2
            modelled = modelled if settings.errors.kind == "correlated" else np.diag(modelled.diagonal())
            basis, size, _ = diagonalise(noise_s2, modelled)
            rows, width = slice(start, start + len(size)), blunder_width_s2(noise_s2.diagonal(), anchor.travel_s)
            self.events.append(Event(member, timing, posterior.terms, rows, _origin_prior(posterior, member), modelled, basis, width))
            sizes.append(size), travel_s.append(anchor.travel_s)
        self.sizes, self.typical_s = np.concatenate(sizes), float(np.median(np.concatenate(travel_s)))
        designs = [event.timing.times.design for event in self.events]
        self.observed_s = np.concatenate([design.values_s for design in designs])
        self.absolute = np.concatenate([design.absolute for design in designs])
        self.event_of = np.repeat(np.arange(len(members)), np.diff(self.starts))
        self.known_time_s = np.array([event.linear.time_s for event in self.events])[self.event_of] * self.absolute
        self.to_basis = self.blocks(np.concatenate([event.basis.T.ravel() for event in self.events]))
        self.depth_limits_km = np.array([_depth_limits(*trio) for trio in zip(posteriors, members, anchors_km, strict=True)])
        self.length_km = float(np.median([posterior.prior.layout.length_km for posterior in posteriors]))
        self.corrections = plan_corrections(posteriors, np.median(anchors_km, axis=0), options.modified)
        self.weights = len(self.corrections.path_share)
        self.sensitivity_s = self._sensitivities(anchors_km)
        assert first.timing is not None
        stretch = first.timing.stretch
        stretch_sd = np.sqrt(stretch.variance) / (1 if stretch.log_density is None else 2)  # a stand-in is twice as wide
        self.prior_mean = np.concatenate([np.zeros(self.weights), [stretch.mean, 0.0], -log_slowness])
        slope_sd = _SLOPE_SD if options.k_gradient else _FIXED_SD
        self._other_sd = np.array([max(stretch_sd, _FIXED_SD), slope_sd, *[_LAYER_SD] * len(log_slowness)])

    def blocks(self, values: Floats) -> sparse.csr_array:
        """The block-diagonal matrix whose events' blocks are laid end to end in `values`."""
        if not hasattr(self, "_pattern"):
            counts = np.diff(self.starts)
            columns = [np.tile(np.arange(a, a + n, dtype=np.int32), n) for a, n in zip(self.starts, counts, strict=False)]
            self._pattern = np.concatenate(columns), np.cumsum([0, *np.repeat(counts, counts)], dtype=np.int32)
        return sparse.csr_array((values, *self._pattern), shape=(self.starts[-1],) * 2)

    def _sensitivities(self, anchors_km: Floats) -> Floats:
        """(readings, layers): how each time changes with each layer's log slowness."""

        def times(model: ForwardModel) -> Floats:
            each = []
            for event, anchor_km in zip(self.events, anchors_km, strict=True):
                paths = model.travel_times(anchor_km[None], event.timing.times.paths)[0]
                each.append(event.timing.times.differences(paths, event.timing.times.standing_labels(paths)))
            return np.concatenate(each)

        changes = np.zeros((len(self.observed_s), len(self.log_slowness)))
        if isinstance(self.model, LayeredModel) and changes.size:
            base = times(self.model)
            for layer, nudge in enumerate(_NUDGE * np.eye(changes.shape[1])):
                changes[:, layer] = (times(scaled_layers(self.model, nudge)) - base) / _NUDGE
        return np.nan_to_num(changes)

    def prior_variance(self, site_s: float, path_scale: float) -> Floats:
        return np.concatenate([site_s**2 + path_scale**2 * self.corrections.path_share, self._other_sd**2])

    def stretch(self, shared: Floats, depths_km: Floats) -> Floats:
        return shared[self.weights] + shared[self.weights + 1] * (depths_km / PIVOT_DEPTH_KM - 1)

    def offsets_s(self, shared: Floats) -> Floats:
        """What the corrections and the layers add to each reading."""
        corrections = self.corrections.basis @ shared[: self.weights]
        return self.corrections.design @ corrections + self.sensitivity_s @ shared[self.weights + 2 :]

    def regressors(self, shear_s: Floats, depths_km: Floats) -> Floats:
        """(readings, unknowns) for the shared unknowns that are not corrections."""
        return np.column_stack([shear_s, shear_s * (depths_km / PIVOT_DEPTH_KM - 1)[self.event_of], self.sensitivity_s])

    def path_pairs(self, labels: Ints) -> tuple[Ints, Ints, Floats]:
        """Into all events' paths laid end to end, and one zero: each reading's two paths, and which paths are S."""
        if not hasattr(self, "_labels"):
            designs = [event.timing.times.design for event in self.events]
            paths = np.cumsum([0, *(len(design.shear) for design in designs)])
            self._labels = (
                np.cumsum([0, *(len(design.later) for design in designs)])[self.event_of],
                np.concatenate([design.later + start for design, start in zip(designs, paths, strict=False)]),
                np.concatenate([np.where(d.earlier < 0, -1, d.earlier + s) for d, s in zip(designs, paths, strict=False)]),
                np.concatenate([*(design.shear for design in designs), [0.0]]),
            )
        first, later, earlier, shear = self._labels
        return later[first + labels], earlier[first + labels], shear

    def combine(self, path_times: list[Floats], labels: Ints) -> tuple[Floats, Floats]:
        """Each reading's unstretched time and its S part. Each event's paths are on the last axis."""
        later, earlier, shear = self.path_pairs(labels)
        times = np.concatenate([*path_times, np.zeros((*path_times[0].shape[:-1], 1))], axis=-1)
        late, early = times[..., later], times[..., earlier]
        return late - early, late * shear[later] - early * shear[earlier]

    def path_times(self, sources_km: Floats) -> list[Floats]:
        """From sources with shape (events, trials, 3)."""
        trace = self.model.travel_times
        return [trace(sources, event.timing.times.paths) for event, sources in zip(self.events, sources_km, strict=True)]


def _origin_prior(posterior: Posterior, member: Member) -> gaussian.Linear:
    master = member.master
    if not posterior.has_origin_time:
        return gaussian.Linear(0.0, 0.0, 0.0, 0.0)
    if master is None or np.isnat(master.time):
        return gaussian.Linear(0.0, np.inf, 0.0, 0.0)
    known_s = float((master.time - posterior.readings.reference_time) / np.timedelta64(1, "s"))
    if abs(known_s) > 900:
        raise InputError(f"The time of master event {member.picks.event} is {abs(known_s):.0f} s from its picks. Check it.")
    return gaussian.Linear(known_s, master.time_sd_s**2, 0.0, 0.0)


def _depth_limits(posterior: Posterior, member: Member, anchor_km: Floats) -> tuple[float, float]:
    top, bottom = posterior.prior.top_km(anchor_km), posterior.prior.box[2, 1]
    given = posterior.settings.priors.depth_km
    if member.master is not None and (given is None or isinstance(given, Distribution)):
        depth = member.master.source_km[2]
        return min(top, depth - 1e-3), max(bottom, depth + 1e-3)
    return top, bottom
