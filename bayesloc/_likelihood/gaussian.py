"""The Gaussian likelihood of times, summed over which picks are blunders or mislabelled.

The origin time, the stretch of S times and each blunder's size enter linearly. They are "terms" of a
regression that is updated one term at a time, so that a blunder costs O(picks), not a new factorisation.
The sum starts from the best explanation, found greedily, and adds every explanation one change or one
swap away from it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bayesloc._jit import helper, kernel
from bayesloc._observations.times import Design
from bayesloc._types import Floats, Ints

# Columns of the result: the log-likelihood, then the origin time and the stretch given the source.
LOG_LIKELIHOOD, TIME, STRETCH, TIME_VARIANCE, COVARIANCE, STRETCH_VARIANCE = range(6)
# Layers of the per-reading details.
POINTWISE, BLUNDER, SURPRISE, SURPRISE_VARIANCE = range(4)

_LOG_2PI = math.log(2 * math.pi)
_NO_PRECISION = 1e-9  # of a pick that no other pick predicts, per s²


class Noise(NamedTuple):
    """The error model, at each level of the error scale."""

    precision: Floats  # (levels, readings, readings)
    precision_absolute: Floats  # (levels, readings): the precision times Design.absolute
    log_normaliser: Floats  # (levels,)
    blunder_width_s2: Floats  # (readings,)
    log_blunder_prior: Floats  # by number of blunders, of one particular set; its length caps that number


class Linear(NamedTuple):
    """Normal priors on the origin time and on the stretch. Variance 0 fixes one; infinity is flat."""

    time_s: float
    time_variance: float
    stretch: float
    stretch_variance: float


class _Work(NamedTuple):
    residual: Floats
    pull: Floats  # the precision, with the terms integrated out, times the residual
    own: Floats  # the diagonal of that precision
    column: Floats
    lean: Floats  # (terms,) scratch
    estimate: Floats  # (terms,)
    covariance: Floats  # (terms, terms)
    gain: Floats  # (terms, readings): estimate = gain @ residual
    weighted: Floats  # (terms, readings): the precision times each term's regressor
    reading_of: Ints  # (terms,) -1 for the origin time and the stretch
    term_of: Ints  # (readings,) -1 unless a blunder
    label: Ints  # (readings,)
    predicted: Floats  # (labels,)
    odds: Floats  # (readings,) of being a blunder
    totals: Floats  # chi-square, log determinant
    stretched: Floats  # the part of each prediction that the stretch scales
    weighted_stretched: Floats


@helper
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def _add_scaled(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@helper
def _project(work: _Work, terms: int, weighted: Floats) -> None:
    """Set `column` to a regressor times the precision that the terms leave, given its `lean` on them."""
    for i in range(len(weighted)):
        work.column[i] = weighted[i]
    for k in range(terms):
        _add_scaled(work.column, -work.lean[k], work.weighted[k])


@helper
def _project_reading(work: _Work, terms: int, precision: Floats, reading: int) -> None:
    for k in range(terms):
        work.lean[k] = work.gain[k, reading]
    _project(work, terms, precision[reading])


@helper
def _shift(work: _Work, terms: int, precision: float, estimate: float, sign: float) -> None:
    """Update everything else for a term, described by `column` and `lean`, coming in (+1) or going out (-1)."""
    for i in range(len(work.pull)):
        work.pull[i] -= sign * estimate * work.column[i]
        work.own[i] -= sign * work.column[i] ** 2 / precision
    for k in range(terms):
        work.estimate[k] -= sign * work.lean[k] * estimate
        _add_scaled(work.gain[k], -sign * work.lean[k] / precision, work.column)
        for m in range(terms):
            work.covariance[k, m] += sign * work.lean[k] * work.lean[m] / precision
    work.totals[0] -= sign * precision * estimate**2
    work.totals[1] += sign * math.log(precision)


@helper
def _admit(work: _Work, terms: int, weighted: Floats, precision: float, pull: float, reading: int) -> int:
    _shift(work, terms, precision, pull / precision, 1.0)
    for k in range(terms):
        work.covariance[k, terms] = work.covariance[terms, k] = -work.lean[k] / precision
    work.covariance[terms, terms] = 1 / precision
    work.estimate[terms], work.reading_of[terms] = pull / precision, reading
    for i in range(len(weighted)):
        work.gain[terms, i], work.weighted[terms, i] = work.column[i] / precision, weighted[i]
    return terms + 1


@helper
def _add_linear(work: _Work, terms: int, regressor: Floats, weighted: Floats, variance: float) -> int:
    for k in range(terms):
        work.lean[k] = _dot(work.gain[k], regressor)
    _project(work, terms, weighted)
    work.totals[1] += math.log(variance) if variance < np.inf else -_LOG_2PI
    precision = _dot(regressor, work.column) + 1 / variance
    return _admit(work, terms, weighted, precision, _dot(regressor, work.pull), np.int64(-1))


@helper
def _toggle_blunder(work: _Work, terms: int, precision: Floats, reading: int) -> int:
    term = work.term_of[reading]
    if term < 0:
        _project_reading(work, terms, precision, reading)
        work.term_of[reading] = terms
        own = max(work.own[reading], _NO_PRECISION)
        return _admit(work, terms, precision[reading], own, work.pull[reading], reading)
    own, last = 1 / work.covariance[term, term], terms - 1
    for k in range(terms):
        work.lean[k] = -work.covariance[k, term] * own
    for i in range(len(work.column)):
        work.column[i] = work.gain[term, i] * own
    _shift(work, terms, own, work.estimate[term], -1.0)
    for i in range(len(work.column)):
        work.gain[term, i], work.weighted[term, i] = work.gain[last, i], work.weighted[last, i]
    for k in range(terms):
        work.covariance[term, k] = work.covariance[last, k]
    for k in range(terms):
        work.covariance[k, term] = work.covariance[k, last]
    work.estimate[term], work.reading_of[term] = work.estimate[last], work.reading_of[last]
    work.term_of[work.reading_of[last]] = term
    work.term_of[reading] = -1
    return last


@helper
def _relabel(work: _Work, terms: int, precision: Floats, reading: int, label: int) -> None:
    change = work.predicted[work.label[reading]] - work.predicted[label]
    _project_reading(work, terms, precision, reading)
    work.totals[0] += change * (2 * work.pull[reading] + change * work.own[reading])
    _add_scaled(work.pull, change, work.column)
    for k in range(terms):
        work.estimate[k] += change * work.lean[k]
    work.label[reading] = label


@helper
def _surprise(work: _Work, reading: int) -> tuple[float, float]:
    """A reading's residual from what the sound readings predict for it, and that prediction's precision."""
    term = work.term_of[reading]
    if term >= 0:
        return work.estimate[term], 1 / work.covariance[term, term]
    own = max(work.own[reading], _NO_PRECISION)
    return work.pull[reading] / own, own


@helper
def _blunder_ratio(surprise: float, precision: float, width_s2: float) -> float:
    """The Cauchy density of a blunder, over the peak of a sound pick's normal density."""
    spread = 2 / (math.pi * precision)
    return math.sqrt(spread * (width_s2 + spread)) / (width_s2 + spread + surprise**2)


@helper
def _label_score(
    work: _Work, design: Design, reading: int, label: int, surprise: float, precision: float
) -> float:
    change = work.predicted[work.label[reading]] - work.predicted[label]
    return (
        design.log_prior[label] - 0.5 * precision * (surprise + change) ** 2 if change == change else -np.inf
    )


@helper
def _explain(work: _Work, terms: int, design: Design, noise: Noise, precision: Floats) -> int:
    """Make the one change of blunders or labels that helps most, until none helps."""
    linear_terms, prior = terms, noise.log_blunder_prior
    for _ in range(2 * len(prior) + len(design.later) - len(work.pull)):
        blunders = terms - linear_terms
        one_more = prior[blunders + 1] - prior[blunders] if blunders + 1 < len(prior) else -np.inf
        best_gain, best_reading, best_label = 1e-3, -1, -1
        for i in range(len(work.pull)):
            sound, plain = work.term_of[i] < 0, design.first[i + 1] - design.first[i] == 1
            if (
                sound
                and plain
                and work.pull[i] ** 2 < 2 * (best_gain - one_more) * max(work.own[i], _NO_PRECISION)
            ):
                continue
            surprise, own = _surprise(work, i)
            odds = one_more if sound else prior[blunders] - prior[blunders - 1]
            as_blunder = odds + math.log(_blunder_ratio(surprise, own, noise.blunder_width_s2[i]))
            now = _label_score(work, design, i, work.label[i], surprise, own) if sound else as_blunder
            if as_blunder - now > best_gain:
                best_gain, best_reading, best_label = as_blunder - now, i, -1
            for label in range(design.first[i], design.first[i + 1]):
                gain = _label_score(work, design, i, label, surprise, own) - now
                if gain > best_gain:
                    best_gain, best_reading, best_label = gain, i, label
        if best_reading < 0:
            break
        if best_label < 0 or work.term_of[best_reading] >= 0:
            terms = _toggle_blunder(work, terms, precision, best_reading)
        if best_label >= 0 and best_label != work.label[best_reading]:
            _relabel(work, terms, precision, best_reading, best_label)
    return terms


@helper
def _sum_neighbours(work: _Work, terms: int, blunders: int, design: Design, noise: Noise) -> float:
    """The log of the sum over explanations near this one, less the Gaussian part of this one.

    Leaves in `odds` each reading's odds of being a blunder.
    """
    prior, widths = noise.log_blunder_prior, noise.blunder_width_s2
    one_more = math.exp(prior[blunders + 1] - prior[blunders]) if blunders + 1 < len(prior) else 0.0
    total, product, swaps = prior[blunders], 1.0, 0.0
    for i in range(len(work.pull)):
        if work.term_of[i] < 0:
            surprise, own = _surprise(work, i)
            against = math.exp(min(0.5 * own * surprise**2, 40.0))
            odds, labels = one_more * _blunder_ratio(surprise, own, widths[i]) * against, 1.0
            if design.first[i + 1] - design.first[i] > 1:
                now, labels = _label_score(work, design, i, work.label[i], surprise, own), 0.0
                for label in range(design.first[i], design.first[i + 1]):
                    labels += math.exp(min(_label_score(work, design, i, label, surprise, own) - now, 1.0))
                odds *= math.exp(-design.log_prior[work.label[i]])
                total += design.log_prior[work.label[i]]
            work.odds[i] = min(odds, 3.0) / labels
            product *= labels + min(odds, 3.0)
            if product > 1e200:
                total, product = total + math.log(product), 1.0
    for term in range(terms - blunders, terms):
        j, this_one = work.reading_of[term], math.exp(prior[blunders] - prior[blunders - 1])
        surprise, own = _surprise(work, j)
        ratio, sound = _blunder_ratio(surprise, own, widths[j]), 0.0
        for label in range(design.first[j], design.first[j + 1]):
            sound += math.exp(_label_score(work, design, j, label, surprise, own))
        sound /= this_one * ratio
        # Were this reading sound, another might be the blunder instead.
        swapped = 0.0
        for i in range(len(work.pull)):
            work.column[i] = 0.0
            own_i = work.own[i] + work.gain[term, i] ** 2 * own
            pull_i = work.pull[i] + work.gain[term, i] * surprise * own
            if work.term_of[i] < 0 and pull_i**2 > own_i * max(own * surprise**2 - 16, 0.0):
                gain = 0.5 * (pull_i**2 / own_i - own * surprise**2)
                gain += design.log_prior[work.label[j]] - design.log_prior[work.label[i]]
                swap = _blunder_ratio(pull_i / own_i, own_i, widths[i]) / ratio * math.exp(min(gain, 30.0))
                work.column[i] = max(swap - sound * work.odds[i], 0.0) / (1 + work.odds[i])
                swapped += work.column[i]
        for i in range(len(work.pull)):
            work.residual[i] += work.column[i] / (1 + sound + swapped)
        work.odds[j] = 1 / max(sound + swapped, 1e-12)
        total += math.log(ratio * (1 + sound)) + 0.5 * math.log(own)
        swaps += swapped / (1 + sound)  # summed, since two blunders may each swap with the same reading
    return total + math.log(product * (1 + swaps))


@helper
def _describe(
    work: _Work, blunders: int, design: Design, noise: Noise, details: Floats, label_shares: Floats
) -> None:
    prior = noise.log_blunder_prior
    for i in range(len(work.pull)):
        surprise, own = _surprise(work, i)
        others = blunders - (work.term_of[i] >= 0)
        odds = math.exp(prior[others + 1] - prior[others]) if others + 1 < len(prior) else 0.0
        best = -np.inf
        for label in range(design.first[i], design.first[i + 1]):
            best = max(best, _label_score(work, design, i, label, surprise, own))
        sound = 0.0
        for label in range(design.first[i], design.first[i + 1]):
            sound += math.exp(_label_score(work, design, i, label, surprise, own) - best)
        blunder = work.odds[i] / (1 + work.odds[i])
        blunder = min(blunder + (1 - blunder) * work.residual[i], 1.0)
        for label in range(design.first[i], design.first[i + 1]):
            share = math.exp(_label_score(work, design, i, label, surprise, own) - best) / sound
            label_shares[label] += (1 - blunder) * share
        density = sound * math.exp(best) + odds * _blunder_ratio(surprise, own, noise.blunder_width_s2[i])
        log_density = math.log(density / (1 + odds)) if density > 0 else best
        details[POINTWISE, i] = log_density + 0.5 * (math.log(own) - _LOG_2PI)
        details[BLUNDER, i], details[SURPRISE, i], details[SURPRISE_VARIANCE, i] = blunder, surprise, 1 / own


@helper
def _start(work: _Work, path_times: Floats, design: Design, linear: Linear, stretched: Floats) -> float:
    """Set labels and residuals, and return the time taken off the arrivals to keep them small."""
    for label in range(len(design.later)):
        path, base = design.later[label], design.earlier[label]
        work.predicted[label] = path_times[path] * (1 + linear.stretch * design.shear[path])
        if base >= 0:
            work.predicted[label] -= path_times[base] * (1 + linear.stretch * design.shear[base])
    for i in range(len(work.pull)):
        label = design.first[i]
        while work.predicted[label] != work.predicted[label] and label + 1 < design.first[i + 1]:
            label += 1
        path, base = design.later[label], design.earlier[label]
        stretched[i] = path_times[path] * design.shear[path]
        if base >= 0:
            stretched[i] -= path_times[base] * design.shear[base]
        work.label[i], work.term_of[i] = label, -1
        work.residual[i] = design.values_s[i] - work.predicted[label]
    offset = linear.time_s
    if linear.time_variance == np.inf:
        offset = _dot(work.residual, design.absolute) / _dot(design.absolute, design.absolute)
    _add_scaled(work.residual, -offset, design.absolute)
    return offset


@kernel
def evaluate(
    path_times: Floats,
    levels: Ints,
    design: Design,
    noise: Noise,
    linear: Linear,
    chances: Floats,
    described: int,
) -> tuple[Floats, Floats, Floats]:
    """Results (sources, 6); details (described, 4, readings) of the first sources; their summed label shares.

    Given `chances`, uniform for each source, the origin time and stretch are those of a random explanation.
    """
    work, results = _workspace(design, noise), np.zeros((len(path_times), 6))
    details, label_shares = np.zeros((described, 4, len(design.values_s))), np.zeros(len(design.later))
    _evaluate_all(work, path_times, levels, design, noise, linear, chances, results, details, label_shares)
    return results, details, label_shares


@kernel
def impute(
    path_times: Floats, design: Design, noise: Noise, linear: Linear, chance: float, normals: Floats
) -> tuple[float, Ints, Floats]:
    """For one source and no stretch, draw the origin time, each reading's label and each blunder's size."""
    work, results, count = _workspace(design, noise), np.zeros((1, 6)), len(design.values_s)
    chances, levels, details = np.full(1, chance), np.zeros(1, np.int64), np.zeros((0, 4, count))
    terms = _evaluate_all(work, path_times, levels, design, noise, linear, chances, results, details, chances)
    time, sizes = results[0, TIME], np.zeros(count)
    for k in range(terms):  # each term in turn, given those already drawn
        variance = max(work.covariance[k, k], 1e-300)
        step = math.sqrt(variance) * normals[k]
        if work.reading_of[k] < 0:
            time += step
        else:
            sizes[work.reading_of[k]] = work.estimate[k] + step
        for a in range(k + 1, terms):
            work.estimate[a] += work.covariance[a, k] / variance * step
            for b in range(k + 1, terms):
                work.covariance[a, b] -= work.covariance[a, k] * work.covariance[k, b] / variance
    return time, work.label, sizes


@kernel
def _workspace(design: Design, noise: Noise) -> _Work:
    count, most = len(design.values_s), len(noise.log_blunder_prior) + 2
    vectors, matrices, small = np.empty((7, count)), np.empty((2, most, count)), np.empty((most + 3, most))
    indices = np.zeros((3, count + 3), np.int64)
    return _Work(
        vectors[0], vectors[1], vectors[2], vectors[3], small[most], small[most + 1], small[:most], matrices[0],
        matrices[1], indices[0], indices[1], indices[2, :count], np.empty(len(design.later)), vectors[4],
        small[most + 2], vectors[5], vectors[6],
    )  # fmt: skip


@helper
def _evaluate_all(
    work: _Work,
    path_times: Floats,
    levels: Ints,
    design: Design,
    noise: Noise,
    linear: Linear,
    chances: Floats,
    results: Floats,
    details: Floats,
    label_shares: Floats,
) -> int:
    """Returns the number of terms that the last source leaves in `work`."""
    count, terms, stretched, weighted = (
        len(design.values_s),
        np.int64(0),
        work.stretched,
        work.weighted_stretched,
    )
    for source in range(len(path_times)):
        level, result = levels[source], results[source]
        precision = noise.precision[level]
        offset = _start(work, path_times[source], design, linear, stretched)
        for i in range(count):
            pull, push = 0.0, 0.0
            for j in range(count):
                pull += precision[i, j] * work.residual[j]
                push += precision[i, j] * stretched[j]
            work.pull[i], weighted[i], work.own[i] = pull, push, precision[i, i]
        work.totals[0], work.totals[1] = _dot(work.residual, work.pull), 0.0
        if not work.totals[0] < np.inf:
            result[LOG_LIKELIHOOD] = -np.inf
            continue
        terms = np.int64(0)
        if linear.time_variance > 0:
            terms = _add_linear(
                work, terms, design.absolute, noise.precision_absolute[level], linear.time_variance
            )
        if linear.stretch_variance > 0:
            terms = _add_linear(work, terms, stretched, weighted, linear.stretch_variance)
        linear_terms = terms
        terms = _explain(work, terms, design, noise, precision)
        blunders = terms - linear_terms
        for i in range(count):  # from here on it collects the chance of being swapped for a blunder
            work.residual[i] = 0.0
        nearby = _sum_neighbours(work, terms, blunders, design, noise)
        result[LOG_LIKELIHOOD] = (
            noise.log_normaliser[level] - 0.5 * (work.totals[0] + work.totals[1]) + nearby
        )
        if source < len(details):
            _describe(work, blunders, design, noise, details[source], label_shares)
        if len(chances):
            terms = _draw_explanation(work, terms, linear_terms, design, noise, precision, chances[source])
        result[TIME], result[STRETCH] = offset, linear.stretch
        if linear.time_variance > 0:
            result[TIME] += work.estimate[0]
            result[TIME_VARIANCE] = work.covariance[0, 0]
        if linear.stretch_variance > 0:
            last = linear_terms - 1
            result[STRETCH] += work.estimate[last]
            result[STRETCH_VARIANCE] = work.covariance[last, last]
            result[COVARIANCE] = work.covariance[0, last] if last else 0.0
    return terms


@helper
def _draw_explanation(
    work: _Work, terms: int, linear_terms: int, design: Design, noise: Noise, precision: Floats, chance: float
) -> int:
    """Toss for each blunder to be sound, then for each other reading to be a blunder, with one uniform number."""
    prior, changed = noise.log_blunder_prior, False
    for turn in range(2 * len(work.pull)):
        i, blunders = turn % len(work.pull), terms - linear_terms
        if turn < len(work.pull):
            change = 1 / (1 + work.odds[i]) if work.term_of[i] >= 0 else 0.0
        elif work.term_of[i] >= 0 or work.odds[i] < 0 or blunders + 1 == len(prior):
            change = 0.0
        else:
            odds = work.odds[i]
            if changed and design.first[i + 1] - design.first[i] == 1:
                surprise, own = _surprise(work, i)
                odds = math.exp(min(prior[blunders + 1] - prior[blunders] + 0.5 * own * surprise**2, 40.0))
                odds *= _blunder_ratio(surprise, own, noise.blunder_width_s2[i])
            change = odds / (1 + odds)
        if chance >= change:
            chance = (chance - change) / (1 - change)
        else:
            terms = _toggle_blunder(work, terms, precision, i)
            chance, changed, work.odds[i] = chance / change, True, -1.0
    return terms
