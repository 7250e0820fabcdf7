"""What an analysis declares about its results. Shared code asks this, and never tests a name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.report_figures import MOST_POINTS, pattern_figure
from multigibbs.display.tallies import strongest
from multigibbs.display.verdicts import Verdicts, sign_verdicts
from multigibbs.errors import InputError
from multigibbs.schema.common import pattern_from_dataset, settings_of
from multigibbs.schema.variables import Schema

NO_AXES = "Only a fit by the default rule has shared axes. Fit with select='fdr'."
NOT_CHOSEN = "The pair was not chosen, so the model holds its interaction at 0 at every distance."


@dataclass(frozen=True)
class View:
    """A matrix that a reader of the report can choose. Each array has an entry per pair."""

    name: str
    found: Verdicts
    table: pd.DataFrame  # the pairs, with the columns to list
    estimates: xr.Dataset | None = None  # with `range` and `beta`, if pairs have steps
    estimated: np.ndarray | None = None  # which pairs' steps are drawn
    # What to say under a pair's steps, and what to say of a pair that has none.
    captions: tuple[str, str] = ("Estimates, with no intervals.", NOT_CHOSEN)
    scale: str = "β (above 0: attraction)"
    orders: tuple[str, ...] = ("abundance", "cluster", "name")
    listed: np.ndarray | None = None  # by default every pair
    shades: np.ndarray | None = None  # a z, for cells that were not chosen
    ringed: np.ndarray | None = None


class FurtherFile(NamedTuple):
    """A table that a command may write beside the main one."""

    header: bytes  # how it begins, which tells it from a user's own file of that name
    replaceable: bool = False  # without --overwrite, since it is no part of the run


class Analysis:
    """One result's dataset, as its analysis presents it. The defaults suit a model of a pattern."""

    name: ClassVar[str]  # the dataset's attribute `analysis`
    function: ClassVar[str]  # the public one that makes such a result
    title: ClassVar[str]
    schema: ClassVar[Schema]
    template: ClassVar[str] = "report.html"
    table_file: ClassVar[str] = "interactions.csv"
    table_header: ClassVar[bytes] = b""  # how it begins, if a user's own file may have its name
    further_files: ClassVar[Mapping[str, FurtherFile]] = {}
    tables_vary: ClassVar[bool] = False  # one run may be asked several questions
    estimates_every_pair: ClassVar[bool] = False  # otherwise only those that were chosen
    undeclared_unit: ClassVar[str] = "the unit of the coordinates"  # of length

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data

    def table(self) -> pd.DataFrame:
        """Return a row per pair."""
        raise NotImplementedError

    def further_tables(self) -> dict[str, pd.DataFrame]:
        """Return this result's `further_files`."""
        return {}

    def verdicts(self, interval: int = 0) -> Verdicts:
        """Return the main matrix."""
        return sign_verdicts(self.data, self.table())

    def specific(self) -> Verdicts | None:
        """Return the verdicts within niches, to be marked on the main matrix."""
        return None

    def guilds(self) -> list[np.ndarray]:
        """Return the type codes of each guild."""
        raise InputError(NO_AXES)

    def covariate_effects(self) -> tuple[np.ndarray, str]:
        """Return the slopes, shape (p, covariates), and what they act on."""
        raise NotImplementedError

    def subject(self) -> str:
        """Say what was analysed."""
        points = f"{self.data.sizes['point']:,} points of {self.data.sizes['type']:,} types"
        return f"{points} in three dimensions" if "point_z" in self.data else points

    def findings(self) -> list[str]:
        """Return the summary's words, a sentence or two at a time."""
        raise NotImplementedError

    def highlights(self) -> dict[str, pd.DataFrame]:
        """Return the summary's short tables, under any titles."""
        return {"": strongest(self.verdicts(), "sign", "q_value")}

    def postscripts(self) -> list[str]:
        """Return any lines that a command prints after the summary."""
        return []

    def sections(self) -> list[list[str]]:
        """Return the findings with which the report opens."""
        return [self.findings()]

    def methods(self) -> list[str]:
        """Return the sentences of the methods paragraph that are this analysis's own."""
        raise NotImplementedError

    def views(self) -> list[View]:
        """Return the report's matrices."""
        raise NotImplementedError

    def figures(self, views: list[View]) -> dict[str, Any]:
        """Return the numbers from which the report's scripts draw its other figures."""
        return {"pattern": pattern_figure(pattern_from_dataset(self.data)), "axes": None}

    def page_words(self) -> dict[str, Any]:
        """Return what only this `template` needs."""
        return {"sampled": MOST_POINTS if self.data.sizes["point"] > MOST_POINTS else 0}

    def settings(self) -> dict[str, Any]:
        """Return the settings that the report lists."""
        return {key: value for key, value in settings_of(self.data).items() if value is not None}
