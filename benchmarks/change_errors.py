"""How often `fit_change` is wrong: on planted deaths and growth, and on real ones under shifts."""

import argparse
import warnings
from pathlib import Path

import fates
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.stats import norm
from statsmodels.stats.meta_analysis import combine_effects

import multigibbs as mg
from multigibbs.change.checks import make_problem
from multigibbs.change.crowding import LIKE_A_TYPE, crowding_of
from multigibbs.statistics.multiplicity import benjamini_hochberg

FORESTS = ("SCBI, 2008-13", "BCI east")
LEVEL = 0.05
FDR = 0.1


class PlainRegression:
    """Size, one crowding term for all neighbours and one for its own kind, with ordinary errors."""

    def __init__(self):
        self.crowding = {}  # by type: the first census is the same in every planting

    def run(self, censuses):
        """Return by outcome the mean own-kind effect's p-value, and whether any pair passes."""
        problem = make_problem(censuses, fates.SCALE, None, FDR, 0, [])
        neighbours = [problem.neighbours(0, censuses.pattern.xy)]
        found = {}
        for outcome in problem.model.outcomes:
            fits = []
            for focal in problem.focals:
                if focal.status(outcome) != "ok":
                    continue
                if focal.kind not in self.crowding:
                    where = (focal.xy, focal.tree, focal.interval, focal.kind, neighbours)
                    self.crowding[focal.kind] = crowding_of(
                        *where, fates.SCALE, len(problem.focals)
                    )
                fits.append(self.fit(focal, outcome, self.crowding[focal.kind]))
            beta, variance, z = zip(*filter(None, fits), strict=True)
            mean = combine_effects(np.array(beta), np.array(variance), method_re="iterated")
            q_values = benjamini_hochberg(2 * norm.sf(np.abs(np.concatenate(z))))
            p_value = 2 * norm.sf(abs(mean.mean_effect_re / mean.sd_eff_w_re))
            found[outcome] = (p_value, (q_values <= FDR).any())
        return found

    @staticmethod
    def fit(focal, outcome, crowding):
        rows = focal.rows_of(outcome)
        by_type = crowding.by_type[rows].astype(float)
        is_reached = np.count_nonzero(by_type, axis=0) >= 10
        if not is_reached[focal.kind]:
            return None
        size = fates.standardised(np.log(focal.dbh[rows]))
        everyone = np.sqrt(crowding.by_all[rows, LIKE_A_TYPE])
        terms = np.column_stack(
            [np.ones(len(rows)), size, size**2, everyone, by_type[:, focal.kind]]
        )
        if outcome == "death":
            family = sm.families.Binomial(sm.families.links.CLogLog())
            model = sm.GLM(1.0 * focal.died, terms, family)
        else:
            roots = np.sign(focal.growth[rows]) * np.sqrt(np.abs(focal.growth[rows]))
            model = sm.GLM(fates.standardised(roots), terms)
        fit = model.fit()
        is_reached[focal.kind] = False
        others = by_type[:, is_reached]
        weight = model.hessian_factor(fit.params, fit.scale, observed=False)
        shared = (terms.T * weight) @ others
        information = weight @ others**2 - (shared * (fit.cov_params() @ shared)).sum(axis=0)
        score = model.score_factor(fit.params, fit.scale) @ others
        return fit.params[-1], fit.bse[-1] ** 2, score / np.sqrt(information)


def trend_p_value(change, outcome):
    """Test the own-kind effects against the logarithm of abundance, by weighted least squares."""
    own = change.by_type().query("outcome == @outcome and neighbour == 'own kind'").dropna()
    spread = change.overall().query("outcome == @outcome")["spread"].iloc[0]
    terms = sm.add_constant(np.log(own["count"].to_numpy()))
    return sm.WLS(own["beta"].to_numpy(), terms, 1 / (own["se"] ** 2 + spread**2)).fit().pvalues[1]


def judge(change, truth):
    """Return a row for each outcome of one planting."""
    pairs = change.to_frame().query("focal != neighbour and status == 'ok'")
    pairs = pairs.assign(unweighted=benjamini_hochberg(pairs["p_value"].to_numpy()) <= FDR)
    rows = {}
    for mean in change.overall().query("neighbour == 'own kind'").itertuples():
        planted = truth[mean.outcome]
        own = pairs[pairs["outcome"] == mean.outcome]
        found, unweighted = (
            set(zip(own["focal"][own[column]], own["neighbour"][own[column]], strict=True))
            for column in ("selected", "unweighted")
        )
        rows[mean.outcome] = {"mean": mean.beta}
        if planted.links:
            rows[mean.outcome] |= {
                "truth": planted.own_kind,
                "covered": mean.low <= planted.own_kind <= mean.high,
                "power": len(found & planted.links) / len(planted.links),
                "FDR": len(found - planted.links) / max(len(found), 1),
                "power, unweighted": len(unweighted & planted.links) / len(planted.links),
            }
        else:
            rows[mean.outcome] |= {
                "significant": mean.p_value <= LEVEL,
                "any pair": bool(found),
                "any pair in either": pairs["selected"].any(),
                "trend": trend_p_value(change, mean.outcome) <= LEVEL,
            }
    return rows


def planted(folder, names, cases, seeds, with_peer):
    for name in names:
        forest = fates.Forest(fates.read(folder, name))
        plain = PlainRegression()
        for case in cases:
            rows = []
            for seed in seeds:
                censuses, truth = forest.planted(seed, case)
                found = judge(mg.fit_change(censuses, progress=False), truth)
                if with_peer and not case.startswith("planted"):
                    for outcome, (p_value, any_pair) in plain.run(censuses).items():
                        found[outcome] |= {"plain: significant": p_value <= LEVEL}
                        found[outcome] |= {"plain: any pair": any_pair}
                rows += [{"outcome": outcome, **row} for outcome, row in found.items()]
            table = pd.DataFrame(rows).groupby("outcome").mean().round(3)
            print(f"\n{name}, {case}, {len(seeds)} seeds\n{table.to_string()}", flush=True)


def real(folder, names, shifts, seed):
    for name in names:
        censuses = fates.read(folder, name)
        change = mg.fit_change(censuses, negative_control=shifts, seed=seed, progress=False)
        controls = change.negative_control()
        print(f"\n{name}\n{change.overall().round(4).to_string()}\n{controls.loc['data']}")
        runs = controls.drop(index="data").groupby(level=0)[["inter", "intra"]].sum()
        passing = (change.dataset["control_mean"].sel(statistic="p_value") <= LEVEL).sum("control")
        print(
            f"Of {shifts} shifts, {(runs['inter'] > 0).sum()} have a pair in either outcome and "
            f"{(runs['intra'] > 0).sum()} an own kind. Means that pass:\n{passing.to_pandas()}",
            flush=True,
        )


def main():
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds bci, scbi and bigwoods")
    parser.add_argument("part", choices=("planted", "real"))
    parser.add_argument("--plots", nargs="+", choices=fates.PLOTS)
    parser.add_argument("--cases", nargs="+", choices=fates.CASES, default=fates.CASES)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--runs", type=int, help="by default 50 plantings, or 20 shifts")
    parser.add_argument("--no-peer", action="store_true")
    given = parser.parse_args()
    if given.part == "real":
        real(given.data, given.plots or fates.PLOTS, given.runs or 20, given.first_seed)
    else:
        seeds = range(given.first_seed, given.first_seed + (given.runs or 50))
        planted(given.data, given.plots or FORESTS, given.cases, seeds, not given.no_peer)


if __name__ == "__main__":
    main()
