"""How a Gibbs fit is presented."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display import axes
from multigibbs.display.analysis import NOT_CHOSEN, Analysis, FurtherFile, View
from multigibbs.display.axis_plots import axes_figure
from multigibbs.display.methods.fit import fit_methods
from multigibbs.display.reach_plots import reaches_figure
from multigibbs.display.reaches import has_curves, sentences
from multigibbs.display.tables import (
    BY_RING,
    common_ranges,
    control_table,
    covariate_names,
    pair_table,
)
from multigibbs.display.tallies import (
    about_the_untested,
    between_and_within,
    in_words,
    ranking,
    strongest,
)
from multigibbs.display.verdicts import Verdicts
from multigibbs.gibbs.selection.registry import rule_for
from multigibbs.schema.common import names_of, settings_of, window_of
from multigibbs.schema.fit import FIT, axis_count

_AXES_FILE = "axes.csv"
_TRAITS_FILE = "axis_traits.csv"
_ABOUT_THE_AXES = ["z", "q_specific", "specific"]
_WITH_INTERVALS = "Estimates with 95% intervals, which take the choice of pairs as fixed."
_WITH_A_CURVE = (
    "The curve and its 95% band, over each ring's own estimate and interval. Both take the choice "
    "of pairs as fixed."
)
_MOST_SENTENCES = 3


class FitAnalysis(Analysis):
    """A fit, with any tests of its axes against ``traits``."""

    name = "fit"
    function = "fit"
    title = "Gibbs model"
    schema = FIT
    template = "fit.html"
    further_files: ClassVar[Mapping[str, FurtherFile]] = {
        _AXES_FILE: FurtherFile(b"type,axis_1,"),
        _TRAITS_FILE: FurtherFile(
            b"trait,axis,association,p_value,q_value,kind,", replaceable=True
        ),
    }

    def __init__(self, data: xr.Dataset, traits: pd.DataFrame | None = None) -> None:
        super().__init__(data)
        self.traits = traits

    def table(self) -> pd.DataFrame:
        return pair_table(self.data, *_ABOUT_THE_AXES)

    def further_tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if axis_count(self.data):
            tables[_AXES_FILE] = axes.axis_table(self.data).reset_index()
        if self.traits is not None:
            tables[_TRAITS_FILE] = self.traits
        return tables

    def controls(self) -> pd.DataFrame:
        """Count the pairs that the rule chose, in the data and in each negative control."""
        data = self.data
        if "rule" in data.dims:
            data = data.sel(rule=settings_of(data)["select"])
        return control_table(data, "shifted")

    def guilds(self) -> list[np.ndarray]:
        axes.require_axes(self.data)
        return axes.guild_members(self.data)

    def covariate_effects(self) -> tuple[np.ndarray, str]:
        return self.data["effect"].values[:, 1:], "log intensity"

    def findings(self) -> list[str]:
        found = self.verdicts()
        return [
            *self._about_the_pairs(found),
            *self._about_the_surest(found),
            *self._about_the_rule(),
            *about_the_untested(found),
        ]

    def _about_the_surest(self, found: Verdicts) -> list[str]:
        """Describe the first few pairs. One that may follow from the axes is not called a link."""
        if not has_curves(self.data):
            return []
        links = found.frame.get("specific", found.frame["selected"]).to_numpy()
        rows = ranking(found)
        surest = rows[links[rows]][:_MOST_SENTENCES]
        return list(sentences(self.data.sel(curved=surest)).values())

    def _about_the_pairs(self, found: Verdicts) -> list[str]:
        data = self.data
        between, within = between_and_within(found)
        pairs, signs, own_kind = in_words(between, within)
        if not axis_count(data):
            no_axes = [axes.why_no_axes(data)] if "q_value" in data else []
            return [f"{pairs} interact: {signs}", f"{own_kind}.", *no_axes]
        specific = axes.specific_pairs(data)
        return [
            *axes.about_the_axes(data),
            "An axis may be a habitat that nobody mapped, or types that all attract each other.",
            f"{pairs} were chosen: {signs} Of these, {between.found - specific:,} may follow from "
            f"the axes, which leaves {specific:,} specific.",
            f"{own_kind}, which such a habitat can also cause.",
        ]

    def _about_the_rule(self) -> list[str]:
        data = self.data
        settings = settings_of(data)
        claim = rule_for(settings["select"], settings["penalty_fraction"]).claim.format(**settings)
        if axis_count(data):
            claim += " That does not cover what the axes cause: for links, read the specific pairs."
        lines = [claim]
        if "path" in data:
            step = data["chosen_step"].sel(rule=settings["select"])
            if step == data.sizes["path_step"] - 1:
                lines.append(
                    "It chose the smallest penalty that was tried, so its risk may have no minimum "
                    "there. Distrust this choice."
                )
        if "control_selected" in data:
            counts = self.controls()["inter"]
            lines.append(
                "Negative control: with every type shifted at random, so that none interact, the "
                f"same rule finds {counts.iloc[1:].mean():,.3g} pairs of different types (mean of "
                f"{len(counts) - 1}), against {counts.iloc[0]:,} in the data."
            )
        strengths = data.get("control_strength")
        if axis_count(data) and strengths is not None and strengths.notnull().any():
            lines.append(
                f"The controls' strongest axis has strength {strengths.max():.2f}, "
                f"against {data['axis_strength'].min():.2f} for the weakest in the data."
            )
        if not data.attrs["converged"]:
            lines.append("The fit did not converge; see the warnings.")
        return lines

    def highlights(self) -> dict[str, pd.DataFrame]:
        columns = ["sign", "q_value", "inclusion"]
        if axis_count(self.data):
            columns.append("specific")
        return {"": strongest(self.verdicts(), *columns)}

    def postscripts(self) -> list[str]:
        if self.traits is None:
            return []
        return axes.about_the_traits(self.traits, settings_of(self.data)["fdr"])

    def methods(self) -> list[str]:
        return fit_methods(self.data, tests_traits=self.traits is not None)

    def views(self) -> list[View]:
        data = self.data
        found = self.verdicts()
        table = found.frame.drop(columns=_ABOUT_THE_AXES, errors="ignore")
        view = View("", found, table, data, data["selected"].values)
        if has_curves(data):
            brief = table.drop(columns=table.filter(regex=BY_RING).columns)
            view = replace(view, table=brief, captions=(_WITH_A_CURVE, NOT_CHOSEN))
        elif "beta_low" in data:
            view = replace(view, captions=(_WITH_INTERVALS, NOT_CHOSEN))
        return [_with_axes(view) if axis_count(data) else view]

    def figures(self, views: list[View]) -> dict[str, Any]:
        figures = super().figures(views)
        if axis_count(self.data):
            figures["axes"] = axes_figure(self.data)
        if self._has_reaches():
            figures["reaches"] = reaches_figure(self.data, views[0].found)
        return figures

    def _has_reaches(self) -> bool:
        return has_curves(self.data) and bool(self.data["selected"].any())

    def page_words(self) -> dict[str, Any]:
        data = self.data
        names = names_of(data)
        return super().page_words() | {
            "axes": [axes.describe_axis(data, n) for n in range(axis_count(data))],
            "guilds": [[names[i] for i in members] for members in axes.guild_members(data)],
            "traits": self.postscripts(),
            "reaches": self._has_reaches(),
        }

    def settings(self) -> dict[str, Any]:
        ranges = common_ranges(self.data)
        caps = np.unique(self.data["saturation"].values)
        most = f" to {caps[-1]:g}, by pair" if len(caps) > 1 else ""
        return {
            "window": repr(window_of(self.data)),
            "ranges": "differ by pair" if ranges is None else ", ".join(f"{r:g}" for r in ranges),
            "saturation": f"{caps[0]:g}{most}",
            "covariates": covariate_names(self.data),
            **super().settings(),
        }


def _with_axes(view: View) -> View:
    """Shade the matrix by z, ring the specific pairs, and say in the table which they are."""
    frame = view.found.frame
    chosen = frame["selected"] & (frame["type_a"] != frame["type_b"])
    kinds = np.where(chosen, np.where(frame["specific"], "specific", "may follow from axes"), "")
    table = view.table.drop(columns="status").assign(
        q_given_axes=frame["q_specific"].where(frame["z"].notna()),
        kind=kinds,
        status=frame["status"],
    )
    return replace(
        view,
        table=table,
        orders=("guild", *view.orders),
        shades=frame["z"].fillna(0).round(1).to_numpy(),
        ringed=kinds == "specific",
    )
