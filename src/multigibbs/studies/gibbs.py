"""The Gibbs model over a study: each plot is scored alone, as by the default rule of `fit`."""

import json
import zlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy.special import ndtri

from multigibbs.errors import InputError, announce, number_between
from multigibbs.geometry.interaction import increasing_ranges
from multigibbs.geometry.ladder import choose_ladder, refuse_rmax_beside_ranges
from multigibbs.geometry.pattern import Pattern, window_doubts
from multigibbs.geometry.study import Study, units_of
from multigibbs.gibbs.checks import make_problem
from multigibbs.gibbs.design.coverage import check_coverage
from multigibbs.gibbs.design.dummies import dummy_counts
from multigibbs.gibbs.pipeline import size_up
from multigibbs.gibbs.pooling.joint import Plot, fit_jointly
from multigibbs.gibbs.pooling.plot import mend_design, plot_scores
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.fdr import FEWEST_POINTS, RULE
from multigibbs.gibbs.selection.refit import LADDER_RIDGE, MAX_COEFFICIENTS, REFIT_RIDGE
from multigibbs.gibbs.selection.scale_tests import p_values_of
from multigibbs.gibbs.selection.scores import Scores
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.progress import say
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Arrays, Store
from multigibbs.schema.common import OK
from multigibbs.schema.fit import FEW_ROWS
from multigibbs.statistics.bells import ring_means
from multigibbs.statistics.counts import log_ratio_and_error
from multigibbs.statistics.spatial import Lattice
from multigibbs.studies.counts import Counts
from multigibbs.studies.members import Fits, Members, first_ring_and_all
from multigibbs.studies.model import TooSmallError, prepare_each
from multigibbs.studies.running import run_each

# The arguments of `fit` that a study does not offer, at their defaults.
_FIXED: dict[str, Any] = {
    **dict.fromkeys(("dummies", "folds", "pairs", "penalty_fraction", "penalty_shape", "refit")),
    **{"select": RULE.name, "fdr": 0.1, "penalty": "group-lasso", "prior": (1, 1), "tol": 1e-3},
    **{"penalise_covariates": False, "full_path": False, "grouped": True, "rmax": None},
}
_NO_INFORMATION = 1e-6
_OWN_KIND_BIAS = 1.3  # see `Fits`; seen in random plots, where the pilot shrinks more
_LADDER_SPREADS = np.array([1 / 8, 1 / 2])  # of the top range, for the tests across units
_MUCH_BORDER = 0.6  # of the points
_LARGE_RING = 0.04  # of a plot's area. Past it, random plots of many types showed false pairs


class GibbsStudy:
    """The Gibbs model as a `studies.model.Model`."""

    def __init__(
        self,
        study: Study,
        ranges: Any,
        rmax: Any,
        covariates: Any,
        saturation: Any,
        border: Any,
        seed: int,
        notes: list[str],
    ) -> None:
        if isinstance(ranges, dict) or np.ndim(saturation) > 1:
            raise InputError(
                "The Gibbs model over a study needs one list of ranges for all pairs, such as "
                "ranges=(7, 15) (--ranges 7 15), and one saturation."
            )
        refuse_rmax_beside_ranges(ranges, rmax)
        self._ladder = None
        if ranges is None:
            ranges = self._ladder = choose_ladder(study.patterns.values(), rmax, notes)
        self.ranges = increasing_ranges(ranges)
        self._saturation = saturation
        self._seed = seed
        self._border = (
            self.ranges[-1] if border is None else number_between(border, "border", 0, np.inf, True)
        )
        self._problems, self.left_out = prepare_each(
            study.patterns, covariates, self._prepare, notes
        )
        self.members = members = Members({name: study.patterns[name] for name in self._problems})
        size_up(max(self._problems.values(), key=lambda each: len(each.pattern)), RULE)
        rows = members.by_type([self._rows(each) for each in members.patterns.values()]).sum(axis=0)
        self._common = rows >= FEWEST_POINTS
        both = self._common[np.array(members.ends)].all(axis=0)
        self.status = np.where(both, OK, FEW_ROWS.format(FEWEST_POINTS)).astype(object)
        _warn_of_border(1 - rows.sum() / members.counts.sum(), self._border, notes)
        _warn_of_small_plots(members, self.ranges[0], notes)
        if covariates is not None and not isinstance(covariates, dict):
            _warn_of_one_map(study, notes)
        terms = {str(n).partition("=")[0]: 0 for p in self._problems.values() for n in p.maps or ()}
        caps = saturation if isinstance(saturation, str) else np.array(saturation, float).tolist()
        self.settings: dict[str, Any] = {
            "covariates": list(terms),
            "saturation": caps,
            "border": self._border,
        }
        if self._ladder is not None:
            self.settings["ladder"] = True
        digest = fingerprint([json.dumps(each.identity()) for each in self._problems.values()])
        self.identity = {
            **self.settings,
            "seed": seed,
            "patterns": f"{len(self._problems)} with digest {digest}",
        }

    def fit(self, store: Store, notes: list[str]) -> Fits:
        """Score every plot."""
        work = [
            partial(plot_scores, store.of_pattern(number), problem, self._common[codes])
            for number, (problem, codes) in enumerate(
                zip(self._problems.values(), self.members.codes, strict=True)
            )
        ]
        found = run_each(work, self._sizes(), "Plots")
        if in_gaps := sum(int(each["in_gaps"]) for each in found):
            announce(
                f"{in_gaps:,} points lie in gaps of the maps. They are not rows of the fit, but "
                "still count as neighbours.",
                notes,
            )
        return Fits.of(found, self.members.pairs, self._directions(), _OWN_KIND_BIAS)

    def _directions(self) -> np.ndarray:
        """A ladder's first ring is too thin to test alone, so it takes a narrow and a wide bell."""
        if self._ladder is not None:
            return ring_means(self._ladder, _LADDER_SPREADS * self._ladder[-1])
        scales = np.minimum(1, self.ranges[0] / np.sqrt(np.diff(self.ranges**2, prepend=0)))
        return first_ring_and_all(scales)

    def fit_within_niches(self, store: Store, notes: list[str]) -> None:
        """Forest plots have none."""

    def pooled_p_values(self, fits: Fits, counts: Counts, weights: np.ndarray) -> np.ndarray:
        """Add up the scores, their information and their variance, and test as for one plot."""

        def total(values: Any) -> np.ndarray:
            sums = np.zeros((len(counts.measured), *values.shape[1:]))
            np.add.at(sums, counts.place, (values[counts.kept].T * weights[counts.pattern]).T)
            return sums

        beta, score, information = fits.evidence
        unshrunk = score + np.einsum("gkl,gl->gk", information, beta)
        summed = total(information)
        varies = np.einsum("gkk->gk", summed) > _NO_INFORMATION
        varies[:, 0] |= ~varies.any(axis=1)
        scores = Scores(total(unshrunk), summed, total(fits.variance), varies)
        # Over many small plots the scores are not timid, so none is calibrated.
        p_values = p_values_of(scores, self._ladder, peers=np.zeros(len(varies), bool))
        if self._ladder is None:
            return p_values
        # In thin rings, the pilots overstate a type's chance clumps. Its close pairs must agree.
        by_count = counts.pooled_p_values(weights)
        return np.where(np.equal(*counts.ends), np.maximum(p_values, by_count), p_values)

    def pooled_estimates(
        self,
        store: Store,
        counts: Counts,
        weights: np.ndarray,
        selected: np.ndarray,
        notes: list[str],
    ) -> Arrays:
        """Refit the selected pairs over all plots at once. The others have no estimate."""
        observed, expected = (
            a[:, :, 0].T for a in counts.summed(np.zeros(len(weights), int), weights).by_ring
        )
        chosen = selected[:, None] & (expected > 0)
        beta, errors = np.full((2, *chosen.shape), np.nan)
        separated = np.zeros(chosen.shape, bool)
        found = {"shortfall": np.zeros(())}
        if chosen.sum() > MAX_COEFFICIENTS:
            announce(
                f"The chosen pairs have more than {MAX_COEFFICIENTS:,} coefficients, so their "
                "estimates are rough and have no intervals. Lower fdr, or drop rare types.",
                notes,
            )
            beta[chosen] = log_ratio_and_error(observed[chosen], expected[chosen])[0] / 2
        elif chosen.any():
            places = np.zeros((len(self.status), len(self.ranges)), bool)
            places[counts.measured] = chosen
            found = store.remembered(
                f"refit-{fingerprint(places, weights)}",
                partial(self._refit, store, places, weights),
            )
            beta[chosen], errors[chosen], separated[chosen] = (
                found[key] for key in ("beta", "errors", "separated")
            )
        margin = ndtri(0.975) * errors
        intervals = {"beta_se": errors, "beta_low": beta - margin, "beta_high": beta + margin}
        return {
            "beta": beta,
            **intervals,
            "beta_separated": separated,
            "shortfall": found["shortfall"],
        }

    def _refit(self, store: Store, chosen: np.ndarray, weights: np.ndarray) -> Arrays:
        problems = list(self._problems.values())
        plots = []
        run_each(
            [partial(mend_design, store.of_pattern(n), each) for n, each in enumerate(problems)],
            self._sizes(),
            "Designs",
        )
        say("Fitting the chosen pairs over all plots")
        number = np.cumsum(chosen).reshape(chosen.shape) * chosen - 1
        for n, (problem, codes) in enumerate(zip(problems, self.members.codes, strict=True)):
            local = number[self.members.pair_of[np.ix_(codes, codes)]].reshape(len(codes), -1)
            columns = {
                i: (np.flatnonzero(row >= 0), row[row >= 0])
                for i, row in enumerate(local)
                if (row >= 0).any()
            }
            lattice = Lattice.over(problem.pattern.window, self.ranges[-1])
            plots.append(Plot(store.of_pattern(n), lattice, weights[n], columns))
        ridge = REFIT_RIDGE if self._ladder is None else LADDER_RIDGE
        return fit_jointly([plot for plot in plots if plot.columns], int(chosen.sum()), ridge)

    def _sizes(self) -> list[int]:
        """Count a plot's dummies too, of which a rare type has hundreds."""
        return [
            int(dummy_counts(each.counts).sum()) // 4 for each in self.members.patterns.values()
        ]

    def _rows(self, pattern: Pattern) -> np.ndarray:
        beyond = pattern.window.beyond_border(pattern.xy, self._border)
        return np.bincount(pattern.codes[beyond], minlength=len(pattern.counts))

    def _prepare(self, name: str, pattern: Pattern, covariates: Any, notes: list[str]) -> Problem:
        if (rows := self._rows(pattern).sum()) < FEWEST_POINTS and pattern.z is None:
            raise TooSmallError(
                f"has only {rows} of the {FEWEST_POINTS} points needed beyond the border"
            )
        notes += window_doubts(pattern)
        model = {"ranges": self.ranges, "saturation": self._saturation, "border": self._border}
        seed = int(stream(self._seed, "plot", zlib.crc32(name.encode())).integers(2**62))
        problem = make_problem(
            pattern, covariates=covariates, notes=notes, seed=seed, **model, **_FIXED
        )
        check_coverage(problem.plan())
        return replace(problem, ladder=self._ladder)


def _warn_of_border(share: float, border: float, notes: list[str]) -> None:
    if share > _MUCH_BORDER:
        announce(
            f"{share:.0%} of the points lie within {border:g} of their plot's edge, where they "
            "serve only as neighbours. Shorter ranges would use more of them.",
            notes,
        )


def _warn_of_small_plots(members: Members, reach: float, notes: list[str]) -> None:
    share = np.pi * reach**2 / np.median([each.window.area for each in members.patterns.values()])
    if share > _LARGE_RING and len(members.patterns) > 1:
        announce(
            f"The first ring covers {share:.0%} of a typical plot. Each plot's fit then has a "
            "slight bias, which adds up over plots to false pairs. Use a shorter first range.",
            notes,
        )


def _warn_of_one_map(study: Study, notes: list[str]) -> None:
    outlines = [
        study.patterns[name].window.polygon for name in units_of(study).drop_duplicates().index
    ]
    if shapely.area(outlines).sum() > 1.5 * shapely.union_all(outlines).area:
        announce(
            "The plots' coordinates overlap, yet all are given the same maps. If each has its own "
            "origin, give each its own maps: covariates={name: maps}.",
            notes,
        )
