"""A fit's data and choices, once they have been checked."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.pattern import Pattern, pattern_identity
from multigibbs.gibbs.design.folds import Folds
from multigibbs.gibbs.design.inputs import Plan
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.solver.penalty import LASSO, MCP, SCAD, Penalty
from multigibbs.runtime.digests import fingerprint

# Each penalty's kind, and its shape's default and open range.
PENALTIES = {
    "group-lasso": (LASSO, 0.0, (0, 0)),
    "group-mcp": (MCP, 30.0, (1, np.inf)),
    "group-scad": (SCAD, 30.0, (2, np.inf)),
    "sparse-group": (LASSO, 0.5, (0, 1)),
}


@dataclass(frozen=True)
class Settings:
    """The scalar arguments of `multigibbs.fit`, with defaults filled in."""

    select: str  # a rule, or "penalty-fraction" or "given-pairs"
    fdr: float
    penalty_fraction: float | None
    penalty: str
    penalty_shape: float
    penalise_covariates: bool
    full_path: bool
    prior: tuple[float, float]
    grouped: bool
    refit: bool
    border: float
    tol: float
    seed: int

    def make_penalty(self, design: Design) -> Penalty:
        """Return the penalty's form for a design's loss. Its level is still to be set."""
        rows = design.summary.training_rows().sum()
        share = self.penalty_shape if self.penalty == "sparse-group" else 0.0
        return Penalty(1.0, PENALTIES[self.penalty][0], self.penalty_shape, float(rows), share)

    def as_dict(self) -> dict[str, Any]:
        """Return the fields by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True)
class Problem:
    """Everything that decides a fit's answer."""

    pattern: Pattern
    interaction: Interaction
    maps: xr.Dataset | None
    dummies: Pattern | None
    folds: Folds | None
    pairs: np.ndarray | None  # a mask over the unordered pairs
    settings: Settings
    ladder: np.ndarray | None  # (K,) the ranges, if none were given: every scale is then tested

    def recorded_settings(self) -> dict[str, Any]:
        """Return the settings. Only a ladder is mentioned, so older stores serve the same call."""
        settings = self.settings.as_dict()
        if self.ladder is not None:
            settings["ladder"] = True
        return settings

    def identity(self) -> dict[str, Any]:
        """Describe the problem, for `Store.create`."""
        ranges = self.interaction.ranges
        maps = self.maps
        common = (ranges == ranges[0, 0]).all()
        return {
            **pattern_identity(self.pattern),
            "ranges": ranges[0, 0].tolist() if common else fingerprint(ranges),
            "saturation": fingerprint(self.interaction.caps),
            "covariates": maps and fingerprint(list(maps), maps["x"], maps["y"], *maps.values()),
            "dummies": self.dummies and fingerprint(self.dummies.xy, self.dummies.codes),
            "folds": self.folds and self.folds.shape,
            "pairs": None if self.pairs is None else fingerprint(self.pairs),
            **self.recorded_settings(),
        }

    def plan(self) -> Plan:
        """Return what decides the design."""
        model = (self.pattern, self.interaction, self.maps, self.dummies, self.folds)
        return Plan(*model, self.settings.border, self.settings.seed)
