"""How the mixing model's result is presented."""

from typing import Any

import numpy as np
import pandas as pd

from multigibbs.display.analysis import Analysis, View
from multigibbs.display.tables import control_table, covariate_names, pair_table
from multigibbs.display.tallies import about_the_untested, between_and_within, in_words, strongest
from multigibbs.display.verdicts import Verdicts, sign_verdicts
from multigibbs.schema.common import OK, settings_of
from multigibbs.schema.mixing import MIXING

_CAPTIONS = (
    "Estimates with 95% intervals. One more neighbour multiplies a type's odds by exp(2β).",
    "The pair was not tested; its status says why.",
)
# By the model's sign and the plain enrichment's.
_OPPOSITE = {
    ("attraction", "repulsion"): "signs differ: meet seldom, but more than the other pairs explain",
    ("repulsion", "attraction"): "signs differ: meet often, but less than the other pairs explain",
}


class MixingAnalysis(Analysis):
    """A mixing fit, beside the plain enrichment."""

    name = "mixing"
    function = "fit_mixing"
    title = "Mixing model"
    schema = MIXING
    template = "mixing.html"
    estimates_every_pair = True

    def table(self) -> pd.DataFrame:
        table = pair_table(self.data, "enrichment", "p_enrichment", "q_enrichment")
        plain = self._enrichment().frame["sign"]
        remarks = np.full(len(table), "", object)
        for signs, remark in _OPPOSITE.items():
            remarks[(table["sign"] == signs[0]) & (plain == signs[1])] = remark
        return table.assign(remark=remarks)

    def controls(self) -> pd.DataFrame:
        """Count the pairs chosen in the data and in each negative control."""
        return control_table(self.data, "shuffled")

    def covariate_effects(self) -> tuple[np.ndarray, str]:
        slopes = self.data["effect"].values[:, 1:]
        # Only differences between types mean anything.
        average = np.average(slopes, axis=0, weights=self.data["count"].values)
        return slopes - average, "log odds,\nagainst the average point"

    def findings(self) -> list[str]:
        found = self.verdicts()
        between, within = between_and_within(found)
        if not within.tested and not between.tested:
            return ["No pair could be tested.", *about_the_untested(found)]
        pairs, signs, own_kind = in_words(between, within)
        lines = [f"{own_kind}: {within.positive:,} attract it and {within.negative:,} repel it."]
        if between.tested:
            lines = [f"{pairs} interact: {signs}", *lines, *self._against_enrichment(found)]
        return [*lines, *self._about_the_model(), *about_the_untested(found)]

    def _against_enrichment(self, found: Verdicts) -> list[str]:
        marked = self._enrichment().found & (found.first != found.second)
        opposite = marked & (found.frame["remark"] != "").to_numpy(bool)
        remaining = marked & found.found & ~opposite
        lines = [
            f"The plain enrichment marks {marked.sum():,} pairs of different types. Of these, "
            f"{remaining.sum():,} remain once the other pairs are allowed for."
        ]
        if opposite.any():
            lines.append(
                f"For {opposite.sum():,} the two signs differ. The model asks whether a pair meets "
                "more than the other pairs explain. Where types keep to their own regions, all "
                "meet seldom, and those whose regions border each other then count as attracting."
            )
        return lines

    def _about_the_model(self) -> list[str]:
        data = self.data
        lines = [
            "Positions are taken as given, and a pair is judged against ordinary pairs. The false "
            f"discovery rate aimed at is {settings_of(data)['fdr']:g}."
        ]
        if data.sizes["term"] == 1:
            lines.append(
                "No covariate was given, so types that share a region count as attracting."
            )
        if alone := data.attrs["alone"]:
            lines.append(
                f"{alone:,} point(s) have no neighbour in range, and say nothing of pairs."
            )
        if "control_selected" in data:
            inter, intra = self.controls().iloc[1:].mean()
            lines.append(
                f"Negative control: with the types shuffled, the same fit finds {inter:.3g} pairs "
                f"of different types and {intra:.3g} of one (mean of {data.sizes['control']})."
            )
        if not data.attrs["converged"]:
            lines.append("The fit did not converge; see the warnings.")
        return lines

    def highlights(self) -> dict[str, pd.DataFrame]:
        return {"": strongest(self.verdicts(), "sign", "q_value", "enrichment")}

    def views(self) -> list[View]:
        found = self.verdicts()
        plain = self._enrichment()
        table = found.frame.drop(columns=["p_value", "p_enrichment"])  # to make room
        tested = self.data["status"].values == OK
        return [
            View("mixing model", found, table, self.data, tested, _CAPTIONS),
            View("plain enrichment", plain, plain.frame, captions=_CAPTIONS),
        ]

    def _enrichment(self) -> Verdicts:
        """Judge each pair by the plain enrichment alone."""
        data = self.data
        ratio = data["enrichment"].values
        q_value = data["q_enrichment"].values
        sign = np.where(ratio > 1, "attraction", "repulsion")
        table = pd.DataFrame({name: data[name].values for name in ("type_a", "type_b")}).assign(
            sign=np.where(q_value <= settings_of(data)["fdr"], sign, "none"),
            close_pairs=data["close_pairs"].values,
            enrichment=ratio,
            p_value=data["p_enrichment"].values,
            q_value=q_value,
            status=np.where(np.isnan(q_value), "not tested: too few points", OK),
        )
        return sign_verdicts(data, table)

    def settings(self) -> dict[str, Any]:
        return {"covariates": covariate_names(self.data), **super().settings()}
