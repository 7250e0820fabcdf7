"""How envelope tests are presented."""

from typing import Any

import numpy as np
import pandas as pd

from multigibbs.display.analysis import Analysis, View
from multigibbs.display.methods.envelope import envelope_methods
from multigibbs.display.tallies import about_the_untested, between_and_within, strongest
from multigibbs.display.verdicts import Verdicts, judged
from multigibbs.envelope.nulls import null_for
from multigibbs.schema.common import settings_of, window_of
from multigibbs.schema.envelope import ENVELOPE, one_interval

_P_AND_Q = ("p_rank", "p_studentised", "p_rank_low", "p_rank_high", "q_rank", "q_studentised")
_LEFT_TO_THE_CSV = ["p_rank_low", "p_rank_high", "q_studentised", "r_min", "r_max"]
_DIRECTIONS = ("none", "above", "below", "both")
_LEGEND = ("within envelope", "more neighbours", "fewer neighbours", "both", "not tested")
_SIDES = ("fixed type", "simulated type")


class EnvelopeAnalysis(Analysis):
    """Tests of ordered pairs, over each of some intervals of distance."""

    name = "envelope"
    function = "envelope_test"
    title = "Envelope tests"
    schema = ENVELOPE
    table_file = "envelope_tests.csv"

    def table(self) -> pd.DataFrame:
        intervals = range(self.data.sizes["interval"])
        return pd.concat(map(self.table_of, intervals), ignore_index=True)

    def table_of(self, interval: int) -> pd.DataFrame:
        """Return a row per ordered pair, for one interval."""
        data = one_interval(self.data, interval)
        above = (data["observed"] > data["upper"]).values
        below = (data["observed"] < data["lower"]).values
        return pd.DataFrame(
            {
                **{name: data[name].values for name in ("fixed", "simulated", *_P_AND_Q)},
                "direction": np.array(_DIRECTIONS, object)[above.any(1) + 2 * below.any(1)],
                "above": _stretches(above, data["r"].values),
                "below": _stretches(below, data["r"].values),
                "r_min": float(data["r_min"]),
                "r_max": float(data["r_max"]),
                **{name: data[name].values for name in ("status", "n_sim") if name in data},
            }
        )

    def verdicts(self, interval: int = 0) -> Verdicts:
        table = self.table_of(interval)
        return judged(self.data, table, "direction", _DIRECTIONS, _LEGEND, _SIDES, "p_rank")

    def findings(self, interval: int = 0) -> list[str]:
        found = self.verdicts(interval)
        between, within = between_and_within(found)
        settings = settings_of(self.data)
        alpha = settings["alpha"]
        fdr = settings["fdr"]
        null = null_for(settings["null"])
        q_values = found.frame["q_rank"][found.first != found.second]
        nearest, furthest = found.frame.iloc[0][["r_min", "r_max"]]
        lines = [
            f"{between.found:,} of {between.tested:,} ordered pairs of different types leave their "
            f"{1 - alpha:.0%} global envelope: {between.positive:,} with more neighbours than "
            f"expected, {between.negative:,} with fewer, {between.mixed:,} both.",
            f"The null is {null.description}, at distances of {nearest:g} to {furthest:g}.",
            f"Chance alone would give about {alpha * between.tested:,.0f}, and "
            f"{(q_values <= fdr).sum():,} remain at a false discovery rate of {fdr:g}.",
            f"{within.found:,} of {within.tested:,} types leave it with their own kind.",
        ]
        if "n_sim" in self.data:
            got = self.data["n_sim"].values
            lines.append(
                f"{((got > 0) & (got < settings['n_sim'])).sum():,} pairs were stopped early, "
                "since they plainly would not reject. Their p-values and envelopes rest on fewer "
                "simulations."
            )
        if within.negative and null.estimates_intensity:
            lines.append(
                f"In {within.negative:,} of them the neighbours are fewer than expected. That need "
                "not be repulsion: a density smoothed from the same points is too clumpy."
            )
        if null.caveat:
            lines.append(null.caveat)
        return lines + about_the_untested(found)

    def highlights(self) -> dict[str, pd.DataFrame]:
        return {"": strongest(self.verdicts(), "p_rank", "above", "below")}

    def sections(self) -> list[list[str]]:
        return [self.findings(n) for n in range(self.data.sizes["interval"])]

    def methods(self) -> list[str]:
        return envelope_methods(self.data)

    def views(self) -> list[View]:
        views = []
        for interval, (low, high) in enumerate(settings_of(self.data)["intervals"]):
            found = self.verdicts(interval)
            views.append(
                View(f"{low:g} to {high:g}", found, found.frame.drop(columns=_LEFT_TO_THE_CSV))
            )
        return views

    def settings(self) -> dict[str, Any]:
        r = self.data["r"].values
        distances = f"{len(r)} from {r[0]:g} to {r[-1]:g}"
        return {"window": repr(window_of(self.data)), "r": distances, **super().settings()}


def _stretches(outside: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Describe each row's runs of distances, as in "0.5 to 4; 12"."""
    described = np.full(len(outside), "", dtype=object)
    for row in np.flatnonzero(outside.any(axis=1)):
        ends = np.flatnonzero(np.diff(outside[row], prepend=False, append=False)).reshape(-1, 2)
        runs = (f"{r[a]:g} to {r[b - 1]:g}" if b > a + 1 else f"{r[a]:g}" for a, b in ends)
        described[row] = "; ".join(runs)
    return described
