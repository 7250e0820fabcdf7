"""How the mixing model's result is presented."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display import niches
from multigibbs.display.analysis import Analysis, FurtherFile, View
from multigibbs.display.methods.mixing import mixing_methods
from multigibbs.display.niche_plots import niche_rows, niches_figure
from multigibbs.display.tables import control_table, covariate_names, pair_table
from multigibbs.display.tallies import about_the_untested, between_and_within, in_words, strongest
from multigibbs.display.verdicts import Verdicts, sign_verdicts, sized
from multigibbs.schema.common import OK, settings_of
from multigibbs.schema.mixing import MIXING
from multigibbs.schema.niches import has_niches, within_niches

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
    """A mixing fit, within its niches and without, beside the plain enrichment."""

    name = "mixing"
    function = "fit_mixing"
    title = "Mixing model"
    schema = MIXING
    template = "mixing.html"
    further_files: ClassVar[Mapping[str, FurtherFile]] = niches.NICHE_FILES
    tables_vary = True  # with the number of niches
    estimates_every_pair = True

    def table(self) -> pd.DataFrame:
        table = pair_table(self.data, "enrichment", "p_enrichment", "q_enrichment")
        plain = self._enrichment().frame["sign"]
        remarks = np.full(len(table), "", object)
        for signs, remark in _OPPOSITE.items():
            remarks[(table["sign"] == signs[0]) & (plain == signs[1])] = remark
        return niches.with_specific(table.assign(remark=remarks), self.data)

    def further_tables(self) -> dict[str, pd.DataFrame]:
        return niches.niche_files(self.data)

    def verdicts(self, interval: int = 0) -> Verdicts:
        return sized(super().verdicts())

    def specific(self) -> Verdicts | None:
        return niches.specific_verdicts(self.data)

    def controls(self) -> pd.DataFrame:
        """Count the pairs chosen in the data and in each negative control."""
        return control_table(self.data, "shuffled")

    def covariate_effects(self) -> tuple[np.ndarray, str]:
        slopes = self.data["effect"].values[:, 1:]
        # Only differences between types mean anything.
        average = np.average(slopes, axis=0, weights=self.data["count"].values)
        return slopes - average, "log odds,\nagainst the average point"

    def sections(self) -> list[list[str]]:
        found = self.verdicts()
        sections = [niches.about_the_niches(self.data, found), self._about_the_pairs(found)]
        return [lines for lines in sections if lines]

    def findings(self) -> list[str]:
        return [line for section in self.sections() for line in section]

    def _about_the_pairs(self, found: Verdicts) -> list[str]:
        between, within = between_and_within(found)
        if not within.tested and not between.tested:
            return ["No pair could be tested.", *about_the_untested(found)]
        pairs, signs, own_kind = in_words(between, within)
        lines = [f"{own_kind}: {within.positive:,} attract it and {within.negative:,} repel it."]
        if between.tested:
            scope = "Without the niches, " if has_niches(self.data) else ""
            overall = f"{scope}{pairs} interact: {signs}"
            lines = [overall, *lines, *self._against_enrichment(found)]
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
        if not has_niches(data):
            lines.append(niches.why_no_niches(data))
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
        overall = strongest(self.verdicts(), "sign", "q_value", "enrichment")
        return niches.specific_highlights(self.data) or {"": overall}

    def methods(self) -> list[str]:
        return mixing_methods(self.data)

    def views(self) -> list[View]:
        found = self.verdicts()
        plain = self._enrichment()
        table = niches.without_specific(found.frame)
        table = table.drop(columns=["p_value", "p_enrichment"])  # to make room
        name = "without the niches" if has_niches(self.data) else "mixing model"
        views = [
            _view(name, found, table, self.data),
            View("plain enrichment", plain, plain.frame, captions=_CAPTIONS),
        ]
        if (specific := self.specific()) is not None:
            within = within_niches(self.data)
            views.insert(0, _view(niches.SPECIFIC_VIEW, specific, specific.frame, within))
        return views

    def figures(self, views: list[View]) -> dict[str, Any]:
        return super().figures(views) | niches_figure(self.data)

    def page_words(self) -> dict[str, Any]:
        return super().page_words() | {"niches": niche_rows(self.data)}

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


def _view(name: str, found: Verdicts, table: pd.DataFrame, data: xr.Dataset) -> View:
    return View(name, found, table, data, data["status"].values == OK, _CAPTIONS)
