"""What a study asks of a model. `studies.mixing` and `studies.gibbs` each make one."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from multigibbs.errors import InputError, announce, merged_notes, only_noting
from multigibbs.geometry.facts import names_for
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.study import announce_left_out
from multigibbs.runtime.store import Arrays, Store
from multigibbs.studies.counts import Counts
from multigibbs.studies.members import Fits, Members

_Prepared = TypeVar("_Prepared")


class TooSmallError(InputError):
    """A pattern that a model cannot fit. The message follows its name."""


class Model(Protocol):
    """One of the two models, with its checked settings and the patterns that it can fit."""

    members: Members
    left_out: dict[str, str]
    ranges: np.ndarray  # (K,)
    settings: dict[str, Any]  # its own, for the record
    identity: dict[str, Any]  # whatever decides the patterns' fits
    status: np.ndarray  # (pairs,) `ok`, or why the model cannot test a pair anywhere

    def fit(self, store: Store, notes: list[str]) -> Fits:
        """Fit every pattern, or load its fit."""

    def fit_within_niches(self, store: Store, notes: list[str]) -> tuple[Arrays, Fits] | None:
        """Return the niches' variables and the fits that allow for them, if there are any."""

    def pooled_p_values(self, fits: Fits, counts: Counts, weights: np.ndarray) -> np.ndarray:
        """Test the measured pairs, with the patterns added up under ``weights`` (N,)."""

    def pooled_estimates(
        self,
        store: Store,
        counts: Counts,
        weights: np.ndarray,
        selected: np.ndarray,
        notes: list[str],
    ) -> Arrays:
        """Return the measured pairs' ``beta`` and its uncertainty, and any ``shortfall``."""


def prepare_each(
    patterns: Mapping[str, Pattern],
    covariates: Any,
    prepare: Callable[[str, Pattern, Any, list[str]], _Prepared],
    notes: list[str],
) -> tuple[dict[str, _Prepared], dict[str, str]]:
    """Return what ``prepare`` makes of each pattern and its covariates, and why any is left out."""
    prepared = {}
    left_out = {}
    noted = {}
    for name, pattern in patterns.items():
        own_notes: list[str] = []
        try:
            with only_noting():
                prepared[name] = prepare(name, pattern, _own(covariates, name, patterns), own_notes)
            noted[name] = own_notes
        except TooSmallError as error:
            left_out[name] = str(error)
        except InputError as error:
            raise InputError(f"In {name}: {error}") from error
    announce_left_out(left_out, len(prepared), notes)
    for note in merged_notes(noted):
        announce(note, notes)
    return prepared, left_out


def _own(covariates: Any, name: str, names: Mapping[str, Any]) -> Any:
    """Return one pattern's covariates: its entry in a mapping by name, or those of all."""
    if not isinstance(covariates, dict):
        return covariates
    given = dict(zip(names_for(covariates), covariates.values(), strict=True))
    if given.keys().isdisjoint(names):
        return covariates
    if name not in given:
        raise InputError("covariates has no entry for it. Give each pattern one, or None.")
    return given[name]
