"""How a change between censuses is presented."""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from multigibbs.display import change_tables
from multigibbs.display.analysis import Analysis, FurtherFile, View
from multigibbs.display.change_figures import FULL_RATIO, change_figures, death_map
from multigibbs.display.change_findings import about_outcome, about_the_trees
from multigibbs.display.methods.change import change_methods
from multigibbs.display.verdicts import UNTESTED, Verdicts, judged
from multigibbs.errors import InputError
from multigibbs.schema.change import CHANGE
from multigibbs.schema.common import OK, window_of

_LEGEND = ("not selected", "the neighbour harms", "the neighbour helps", "", "not tested")
_SIDES = ("focal type", "neighbour")
_IN_THE_REPORT = {"beta": "effect", "low": "effect_low", "high": "effect_high"}
_SHOWN = 8


class ChangeAnalysis(Analysis):
    """Directed effects on death and on growth."""

    name = "change"
    function = "fit_change"
    title = "Death and growth"
    schema = CHANGE
    template = "change.html"
    undeclared_unit = "metres"
    table_file = "effects.csv"
    table_header = b"outcome,focal,neighbour,"
    further_files: ClassVar = {
        "overall.csv": FurtherFile(b"outcome,neighbour,beta,"),
        "by_type.csv": FurtherFile(b"outcome,focal,neighbour,"),
    }

    @cached_property
    def _found(self) -> dict[str, Verdicts]:
        found = {}
        for outcome in change_tables.outcomes_of(self.data):
            frame = change_tables.pairs_of(self.data, outcome)
            found[outcome] = judged(self.data, frame, "sign", change_tables.SIGNS, _LEGEND, _SIDES)
        # Most rare types are tested only as neighbours, and would fill the matrix with nothing.
        is_focal = (self.data["status"] == OK).any(["outcome", "neighbour"]).values
        shown = is_focal | self.data["selected"].any(["outcome", "type"]).values
        return {outcome: replace(each, unfolded=shown) for outcome, each in found.items()}

    def table(self) -> pd.DataFrame:
        return change_tables.stacked({outcome: each.frame for outcome, each in self._found.items()})

    def further_tables(self) -> dict[str, pd.DataFrame]:
        return {
            "overall.csv": change_tables.overall(self.data),
            "by_type.csv": change_tables.by_type(self.data),
        }

    def verdicts(self, interval: int = 0) -> Verdicts:
        if interval:
            raise InputError("All intervals are in one fit. For growth, use plot.neighbours.")
        return next(iter(self._found.values()))

    def subject(self) -> str:
        sizes = self.data.sizes
        trees = f"{sizes['point']:,} trees of {sizes['type']:,} types"
        return f"{trees}, over {sizes['interval'] + 1} censuses"

    def sections(self) -> list[list[str]]:
        return [about_outcome(self.data, outcome, found) for outcome, found in self._found.items()]

    def findings(self) -> list[str]:
        lines = about_the_trees(self.data)
        for section in self.sections():
            lines += ["", *section]
        return lines

    def highlights(self) -> dict[str, pd.DataFrame]:
        table = self.table()
        chosen = table[table["selected"]].sort_values("p_value", kind="stable")
        chosen = chosen[["outcome", "focal", "neighbour", "sign", "beta", "low", "high", "q_value"]]
        is_own = chosen["focal"] == chosen["neighbour"]
        return {
            "The clearest effects of a type's own kind:": chosen[is_own].head(_SHOWN),
            "The clearest effects of another type:": chosen[~is_own].head(_SHOWN),
        }

    def methods(self) -> list[str]:
        return change_methods(self.data)

    def views(self) -> list[View]:
        views = []
        for outcome, found in self._found.items():
            table = found.frame.drop(columns=["se", "status"]).rename(columns=_IN_THE_REPORT)
            views.append(View(outcome, found, table, listed=found.verdict != UNTESTED))
        return views

    def figures(self, views: list[View]) -> dict[str, Any]:
        return super().figures(views) | {"change": change_figures(self.data)}

    def page_words(self) -> dict[str, Any]:
        rate = death_map(self.data)[1]
        return super().page_words() | {
            "about_the_trees": about_the_trees(self.data),
            "own_panels": int((self.data["mean"].sel(statistic="types").values[:, 0] > 0).sum()),
            "death_rate": "" if np.isnan(rate) else f"{-np.expm1(-rate):.1%}",
            "full_ratio": f"{FULL_RATIO:g}",
            "tally": self.data["tally"].to_pandas(),
        }

    def settings(self) -> dict[str, Any]:
        return {"window": repr(window_of(self.data)), **super().settings()}
