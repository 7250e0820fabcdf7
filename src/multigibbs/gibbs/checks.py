"""A fit's choices, checked in one place before any work starts."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from multigibbs.errors import InputError, number_between, whole_number
from multigibbs.gibbs.selection import crossval
from multigibbs.gibbs.solver.penalty import LASSO, MCP, SCAD, Penalty

SPIKE_SLAB = ("spike-slab", "spike-slab-mcmc")
RULES = ("fdr", *crossval.RULES, *SPIKE_SLAB)
# Each penalty's kind, and its shape's default and open range.
_PENALTIES = {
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

    @property
    def uses_folds(self) -> bool:
        """Whether the rule needs cross-validation."""
        return self.select in crossval.RULES

    def make_penalty(self, rows: int) -> Penalty:
        """Return the penalty's form, for a loss of so many rows. Its level is still to be set."""
        share = self.penalty_shape if self.penalty == "sparse-group" else 0.0
        return Penalty(1.0, _PENALTIES[self.penalty][0], self.penalty_shape, float(rows), share)

    def as_dict(self) -> dict[str, Any]:
        """Return the fields by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def check_settings(*, has_pairs: bool, reach: float, **given: Any) -> Settings:
    """Refuse bad or contradictory choices."""
    select, fraction, penalty = given["select"], given["penalty_fraction"], given["penalty"]
    for name, value, known in (("select", select, RULES), ("penalty", penalty, _PENALTIES)):
        if not isinstance(value, str) or value not in known:
            raise InputError(f"{name}={value!r} is unknown. Choose from: {', '.join(known)}.")
    if fraction is not None:
        fraction = number_between(fraction, "penalty_fraction", 0, 1, closed=True)
        select = "penalty-fraction"
    if has_pairs:
        if fraction or given["select"] != "fdr":
            raise InputError(
                "pairs= fits those pairs unpenalised. Leave out select and the penalty."
            )
        select = "given-pairs"
    on_a_path = select in crossval.RULES or bool(fraction)
    if penalty != "group-lasso" and not on_a_path:
        raise InputError(
            f"penalty={penalty!r} needs a rule that chooses along the path, such as "
            "select='cv-deviance', or a positive penalty_fraction."
        )
    if given["penalise_covariates"] and not on_a_path:
        raise InputError(
            "penalise_covariates needs a rule that chooses along the path, such as "
            "select='cv-deviance', or a positive penalty_fraction."
        )
    _, shape, limits = _PENALTIES[penalty]
    if given["penalty_shape"] is not None:
        if penalty == "group-lasso":
            raise InputError("The group lasso has no penalty_shape. Choose another penalty.")
        shape = number_between(given["penalty_shape"], f"penalty_shape for {penalty}", *limits)
    if np.shape(given["prior"]) != (2,):
        raise InputError("prior is the two parameters of a Beta distribution, such as (1, 1).")
    inside, outside = (number_between(each, "Each of prior", 0, np.inf) for each in given["prior"])
    unpenalised, border = select == "given-pairs" or fraction == 0, given["border"]
    return Settings(
        select=select,
        fdr=number_between(given["fdr"], "fdr", 0, 1),
        penalty_fraction=fraction,
        penalty=penalty,
        penalty_shape=shape,
        penalise_covariates=bool(given["penalise_covariates"]),
        full_path=bool(given["full_path"]),
        prior=(inside, outside),
        grouped=bool(given["grouped"]),
        refit=unpenalised or bool(select == "fdr" if given["refit"] is None else given["refit"]),
        border=reach if border is None else number_between(border, "border", 0, np.inf, True),
        tol=number_between(given["tol"], "tol", 0, 1),
        seed=whole_number(given["seed"], "seed"),
    )
