"""One focal type and one outcome: the effects of any neighbour, its own kind and each other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from multigibbs.change.crowding import LIKE_A_TYPE, Crowding
from multigibbs.change.regression import Regression
from multigibbs.change.scores import Scores, concentration, score_terms
from multigibbs.change.terms import Sample, plain_model, with_blind_terms, with_free_term
from multigibbs.schema import change as names
from multigibbs.statistics.means import Estimate

_MOST_SHARE = 0.9  # of the crowding, past which a type cannot be told from any neighbour
_JOINING_Z = 3.0
_MOST_JOINED = 5
_CAUTION = 0.7  # of the z at the fit, which is as if its variance were doubled
_KEPT_VARIANCE = 0.973  # of a standard normal, once those beyond the joining z are left out
_IMAGINED_TESTS = 10  # with a z of 1, which hold a type's inflation near 1 where tests are few
_ROWS_AT_ONCE = 1024


class Effects(NamedTuple):
    """The effect of each type as a neighbour and, last, that of any neighbour."""

    status: np.ndarray  # (p + 1,), places in `STATUSES`
    beta: np.ndarray
    error: np.ndarray
    z: np.ndarray
    # For the means over types, first of its own kind and then of any neighbour:
    estimate: np.ndarray  # (2, fields of `Estimate`)
    influence: np.ndarray  # (2, regions): the part of each estimate's error that lies there

    @classmethod
    def none(cls, status: np.ndarray, regions: int) -> "Effects":
        """Return effects that are yet to be estimated."""
        beta, error, z = np.full((3, len(status)), np.nan)
        estimate = np.full((2, len(Estimate._fields)), np.nan)
        return cls(status, beta, error, z, estimate, np.zeros((2, regions), np.float32))


class _Fitted(NamedTuple):
    """One term of a regression, fitted and tested."""

    beta: float
    at_zero: Scores
    at_fit: Scores
    concentration: float
    converged: bool

    @property
    def z(self) -> float:
        """The score test, or for a strong effect that is seen all over the plot, a little more.

        A true effect swells the score's spatial variance, which would hold z below about 3.5 in a
        plot of 4 ha. The variance at the fit is free of that, but is too small where the effect
        rests on one patch.
        """
        at_zero = self.at_zero
        unpatched = abs(at_zero.score[0]) / np.sqrt(at_zero.independent[0])
        at_fit = min(unpatched, abs(self.beta) / self.at_fit.error[0])
        cautious = _CAUTION * (1 - self.concentration) * at_fit
        return float(np.sign(at_zero.z[0]) * max(abs(at_zero.z[0]), cautious))


def effects_on(sample: Sample, crowding: Crowding, kind: int, weights: np.ndarray) -> Effects:
    """Fit one type's regression. ``weights`` say how common each type is, from 0 to 1."""
    everyone = np.sqrt(crowding.by_all[sample.rows, LIKE_A_TYPE])
    status = _statuses(crowding.by_type, sample.rows, everyone)
    is_testable = status[:-1] == 0

    plain = plain_model(sample, crowding.abundance[sample.rows])
    terms = {}  # each fitted neighbour's place among the model's terms
    if is_testable[kind]:
        terms[kind] = len(plain.beta)
        plain = with_free_term(plain, crowding.by_type[sample.rows, kind])
    model = with_blind_terms(plain, crowding.by_all[sample.rows]).fitted().with_patchiness()
    model, scores = _join_the_strongest(model, terms, sample, crowding.by_type, is_testable)
    fitted = {neighbour: _fit_of(model, term, sample) for neighbour, term in terms.items()}
    if status[-1] == 0:
        plain = replace(plain, square_precision=model.square_precision)
        plain = with_free_term(plain, everyone).fitted()
        fitted[-1] = _fit_of(plain, len(plain.beta) - 1, sample)

    found = Effects.none(status, sample.ground.land.regions.size)
    if not (model.converged and all(each.converged for each in fitted.values())):
        status[status == 0] = names.STATUSES.index(names.NOT_CONVERGED)
        return found
    is_scored = is_testable.copy()
    is_scored[list(terms)] = False
    inflation = _inflation(scores.z[is_scored], weights[is_scored])
    scored = np.flatnonzero(is_scored)
    found.beta[scored] = scores.step[scored]
    found.error[scored] = scores.error[scored]
    found.z[scored] = scores.z[scored]
    for neighbour, each in fitted.items():
        found.beta[neighbour] = each.beta
        found.error[neighbour] = each.at_fit.error[0]
        found.z[neighbour] = each.z
    found.error[:] *= np.sqrt(inflation)
    found.z[:] /= np.sqrt(inflation)
    for place, neighbour in enumerate((kind, -1)):
        if neighbour in fitted:
            each = fitted[neighbour]
            found.estimate[place] = _estimate(each, inflation)
            found.influence[place] = sample.ground.by_region(each.at_fit.influence[:, 0])
    return found


def _statuses(by_type: np.ndarray, rows: np.ndarray, everyone: np.ndarray) -> np.ndarray:
    """Return the status of each type as a neighbour, and then of any."""
    reached = np.zeros(by_type.shape[1])
    shares = np.zeros(by_type.shape[1])
    is_crowded = everyone > 0
    inverse = np.divide(1, everyone**2, out=np.zeros(len(rows)), where=is_crowded)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        block = by_type[rows[some]]
        reached += np.count_nonzero(block, axis=0)
        shares += inverse[some] @ np.square(block)
    status = np.zeros(len(reached) + 1, np.int8)
    status[:-1][shares > _MOST_SHARE * is_crowded.sum()] = names.STATUSES.index(names.NEARLY_ALL)
    is_rare = np.append(reached, is_crowded.sum()) < names.FEWEST_REACHED
    status[is_rare] = names.STATUSES.index(names.FEW_REACHED)
    return status


def _join_the_strongest(
    model: Regression,
    terms: dict[int, int],
    sample: Sample,
    by_type: np.ndarray,
    is_testable: np.ndarray,
) -> tuple[Regression, Scores]:
    """Add the clearest neighbours to the model and to ``terms``, and score all the others.

    Otherwise a link would leak to the types that live with the neighbour.
    """
    most = len(terms) + _MOST_JOINED
    while True:
        scores = score_terms(model, sample.ground, sample.noise(model), by_type, sample.rows)
        strength = np.where(is_testable, np.abs(scores.z), 0)
        strength[list(terms)] = 0
        if strength.max() < _JOINING_Z or len(terms) == most:
            return model, scores
        strongest = int(strength.argmax())
        terms[strongest] = len(model.beta)
        model = with_free_term(model, by_type[sample.rows, strongest]).fitted()


def _fit_of(model: Regression, term: int, sample: Sample) -> _Fitted:
    """Score a term where it was fitted, and in a fit without it."""
    values = model.terms[:, [term]]
    rows = np.arange(len(values))
    noise = sample.noise(model)
    beta = model.beta[term]
    without = model.holding(term, 0.0).fitted()
    held = model.holding(term, beta)
    return _Fitted(
        beta,
        score_terms(without, sample.ground, noise, values, rows),
        score_terms(held, sample.ground, noise, values, rows),
        concentration(held, sample.ground, values[:, 0]),
        model.converged and without.converged,
    )


def _inflation(z: np.ndarray, weights: np.ndarray) -> float:
    """Most neighbours do nothing, so the spread of their z shows any variance that was missed."""
    seen = weights @ np.minimum(z**2, _JOINING_Z**2) / _KEPT_VARIANCE
    return max(float((seen + _IMAGINED_TESTS) / (weights.sum() + _IMAGINED_TESTS)), 1.0)


def _estimate(fitted: _Fitted, inflation: float) -> Estimate:
    at_zero = fitted.at_zero
    change = np.log(fitted.at_fit.information[0] / at_zero.information[0])
    return Estimate(
        step=at_zero.step[0],
        variance=at_zero.independent[0] / at_zero.information[0] ** 2,
        dispersion=inflation * at_zero.variance[0] / at_zero.independent[0],
        bend=change / fitted.beta if abs(fitted.beta) > 1e-6 else 0.0,
    )
