"""What a selection rule declares about itself, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.solver.groups import Groups

NO_ERROR_CONTROL = "This rule does not control the false discovery rate."


@dataclass
class Outcome:
    """Local coefficients, shape (p, q + C), the chosen pairs, and the rule's own variables."""

    coefficients: np.ndarray
    selected: np.ndarray  # (pairs,)
    # The largest optimality violation of each fit made, relative to its tolerance.
    shortfalls: dict[str, float]
    variables: dict[str, np.ndarray] = field(default_factory=dict)  # as `schema.fit` declares
    attrs: dict[str, Any] = field(default_factory=dict)
    selected_by_rule: np.ndarray | None = None  # (rules, pairs), where one run serves several


@dataclass(frozen=True)
class Rule:
    """A way to choose pairs. Other code asks these fields, and never tests a rule's name."""

    name: str
    choose: Callable[[Problem, Design, Groups], Outcome]
    # What the methods paragraph and the summary say of the choice, formatted with the settings.
    method: str
    claim: str = "The rule was {select}, which has no error control: many may be false."
    refits_by_default: bool = False
    on_a_path: bool = False  # it takes any penalty, and penalised covariates
    uses_folds: bool = False  # it needs quadrats, and runs whole fits inside tasks
    fewest_points: int = 0  # the pairs of a type with fewer data rows are marked as not tested
    leaves_scores: bool = False  # in the store, where shared axes are sought
    border_saving: float = 0.0  # the share of a ladder's usual border that it can do without
    hessian_share: float = 0.3  # of a type's columns, for the estimate of memory
    # Refuses a design of so many rows and columns per row, before any work.
    check_size: Callable[[int, int], None] | None = None
    # Adds to the notes where the data do not suit the rule. Negative controls skip it.
    caution: Callable[[Problem, Design, Groups, list[str]], None] | None = None
