"""One analysis in one store: the design, the rule's selection, and the refit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.pattern import Pattern, pattern_identity
from multigibbs.gibbs.checks import Settings
from multigibbs.gibbs.design.build import build_design
from multigibbs.gibbs.design.folds import Folds
from multigibbs.gibbs.design.rows import Rows, make_rows
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.selection import crossval
from multigibbs.gibbs.selection.fdr import control_false_discoveries
from multigibbs.gibbs.selection.mcmc import sample_spike_and_slab
from multigibbs.gibbs.selection.rule import Outcome
from multigibbs.gibbs.selection.single import at_fraction
from multigibbs.gibbs.selection.variational import spike_and_slab
from multigibbs.gibbs.solver.groups import Groups, make_groups
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.store import Store
from multigibbs.simulation.shifts import shift_types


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

    def identity(self) -> dict[str, Any]:
        """Describe the problem, for `Store.create`."""
        ranges, maps = self.interaction.ranges, self.maps
        common = (ranges == ranges[0, 0]).all()
        return {
            **pattern_identity(self.pattern),
            "ranges": ranges[0, 0].tolist() if common else fingerprint(ranges),
            "saturation": fingerprint(self.interaction.caps),
            "covariates": maps and fingerprint(list(maps), maps["x"], maps["y"], *maps.values()),
            "dummies": self.dummies and fingerprint(self.dummies.xy, self.dummies.codes),
            "folds": self.folds and self.folds.shape,
            "pairs": None if self.pairs is None else fingerprint(self.pairs),
            **self.settings.as_dict(),
        }

    def rows(self, notes: list[str]) -> Rows:
        """Lay out the rows."""
        border, seed = self.settings.border, self.settings.seed
        return make_rows(self.pattern, self.dummies, self.maps, border, self.folds, seed, notes)


def select(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Apply the problem's rule."""
    settings = problem.settings
    rule, tol = settings.select, settings.tol
    penalty = settings.make_penalty(int(design.summary.training_rows().sum()))
    if rule == "fdr":
        arguments = (problem.pattern, problem.interaction, settings.fdr, tol)
        return control_false_discoveries(design, groups, *arguments)
    if settings.uses_folds:
        return crossval.cross_validate(design, groups, penalty, rule, tol, settings.full_path)
    if rule == "spike-slab":
        return spike_and_slab(design, groups, settings.grouped, settings.prior, tol)
    if rule == "spike-slab-mcmc":
        return sample_spike_and_slab(
            design, groups, settings.grouped, settings.prior, settings.seed
        )
    if settings.penalty_fraction:
        return at_fraction(design, groups, penalty, settings.penalty_fraction, tol)
    wanted = True if problem.pairs is None else problem.pairs
    return Outcome(np.zeros(groups.shape), wanted & (groups.scales.max(axis=1) > 0), {})


def negative_control(
    problem: Problem, store: Store, repeat: int, tile_size: float | None
) -> dict[str, np.ndarray]:
    """Return the ``selected`` pairs, (rules, pairs), after each type is shifted at random."""
    name = f"control-{repeat}"
    found = store.read_if_whole(name)
    if found is None:
        shifted = replace(
            problem, pattern=shift_types(problem.pattern, problem.settings.seed, repeat)
        )
        inner = Store.create(f"{store.location}/{name}", "fit", shifted.identity())
        design = build_design(
            inner, shifted.pattern, shifted.rows([]), shifted.interaction, tile_size
        )
        groups = make_groups(design.summary, problem.settings.penalise_covariates)
        outcome = select(shifted, design, groups)
        design.blocks.forget()
        selected = outcome.selected[None]
        if problem.settings.uses_folds:
            selected = outcome.variables["path"][1][outcome.variables["chosen_step"][1]].any(axis=2)
        found = {"selected": selected, "shortfall": np.max([0, *outcome.shortfalls.values()])}
        store.write(name, found)
        store.remove_folder(name)
    return found
