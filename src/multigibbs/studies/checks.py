"""A study's choices, checked in one place before any work starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, control_count, number_between, whole_number
from multigibbs.geometry.facts import fact_named
from multigibbs.geometry.names import warn_of_similar_names
from multigibbs.geometry.study import Study, require_study, units_of
from multigibbs.mixing.niches.finding import checked_niches
from multigibbs.readers.questions import Cure
from multigibbs.readers.tables.columns import SAMPLES, names_subjects
from multigibbs.readers.tables.name_words import suggests
from multigibbs.studies.comparison import Cases, Comparison, plan_comparison
from multigibbs.studies.gibbs import GibbsStudy
from multigibbs.studies.mixing import MixingStudy
from multigibbs.studies.model import Model

_FEWEST_UNITS = 3


@dataclass(frozen=True)
class Problem:
    """Everything that decides the answer. Only the ``model`` decides the patterns' fits."""

    study: Study
    model: Model
    cases: Cases
    comparison: Comparison | None
    controls: int
    settings: dict[str, Any]

    def identity(self) -> dict[str, Any]:
        """Describe the fits, for `Store.create`."""
        return {key: self.settings[key] for key in ("model", "ranges")} | self.model.identity


def make_problem(study: Study, notes: list[str], **given: Any) -> Problem:
    """Check the arguments of `multigibbs.fit_study`."""
    study = require_study(study)
    controls = control_count(given["negative_control"])
    fdr = number_between(given["fdr"], "fdr", 0, 1)
    seed = whole_number(given["seed"], "seed")
    adjust = [given["adjust"]] if isinstance(given["adjust"], str) else list(given["adjust"] or ())
    along = given["along"]
    paired = bool(given["paired"])
    compared = fact_named(study.facts, along, "along") if along else study.group
    if compared is None and (adjust or paired or controls):
        raise InputError(
            "adjust, paired and negative_control concern a comparison, and there is none. Give the "
            "study a group (group=, --group), or a number to follow (along=, --along)."
        )
    if along and study.group not in (None, compared, *adjust):
        announce(
            f"The pairs are followed along {compared!r}, so the groups of {study.group!r} are not "
            "compared. To allow for them, give adjust= (--adjust).",
            notes,
        )
    model = _make_model(study, given, seed, notes)
    warn_of_similar_names(model.members.type_names, notes)
    units = units_of(study).loc[list(model.members.patterns)]
    facts = study.facts.loc[units.index]
    cases, comparison = plan_comparison(facts, units, compared, bool(along), adjust, paired, notes)
    pooled = _is_pooled(given["pooled"], given["model"], units, comparison, notes)
    if study.unit is None and (comparison is not None or not pooled):
        _warn_of_no_unit(facts, comparison, notes)
    settings = {"model": given["model"], "ranges": model.ranges.tolist(), **model.settings}
    settings |= {"pooled": pooled, "unit": study.unit, "compared": compared, "adjust": adjust}
    settings |= {"paired": paired, "fdr": fdr, "seed": seed}
    return Problem(study, model, cases, comparison, controls, settings)


def _make_model(study: Study, given: dict[str, Any], seed: int, notes: list[str]) -> Model:
    ranges, covariates, saturation, border = (
        given[n] for n in ("ranges", "covariates", "saturation", "border")
    )
    niches = checked_niches(given["niches"])
    if given["model"] == "gibbs":
        if niches:
            raise InputError("Only model='mixing' (--model mixing) has niches.")
        return GibbsStudy(study, ranges, given["rmax"], covariates, saturation, border, seed, notes)
    if given["model"] != "mixing":
        raise InputError(f"model={given['model']!r} is unknown. Choose 'mixing' or 'gibbs'.")
    if border is not None or given["rmax"] is not None or not np.array_equal(saturation, "auto"):
        raise InputError(
            "Only model='gibbs' (--model gibbs) has a saturation, a border and an rmax."
        )
    return MixingStudy(study, ranges, covariates, niches, notes)


def _is_pooled(
    given: Any, model: str, units: pd.Series, comparison: Comparison | None, notes: list[str]
) -> bool:
    if given not in (None, True, False):
        raise InputError(f"pooled must be True, False or None, not {given!r}.")
    few = f"It takes {_FEWEST_UNITS} units to speak of a population, not {units.nunique()}"
    if units.nunique() >= _FEWEST_UNITS or given:
        return bool(model == "gibbs" and comparison is None if given is None else given)
    if given is not None:
        raise InputError(f"{few}. Ask about these patterns alone, with pooled=True (--pooled).")
    if model == "mixing":
        announce(f"{few}. So the patterns are pooled, and the result is about them alone.", notes)
    return True


def _warn_of_no_unit(facts: pd.DataFrame, comparison: Comparison | None, notes: list[str]) -> None:
    """Without a comparison, only a column that looks like the unit is worth a warning."""
    subjects = [name for name in facts if names_subjects(name)]
    if subjects and all(facts[name].nunique() == len(facts) for name in subjects):
        return
    alike = subjects + [name for name in facts if suggests(name, SAMPLES)]
    alike = [name for name in alike if 1 < facts[name].nunique() < len(facts)]
    if alike or comparison is not None:
        cure = Cure("Name that column", {"unit": alike[0] if alike else None})
        announce(
            "No unit was given, so each image or plot counts as an independent unit. If several "
            f"come from one patient or site, the p-values are too small. {cure}",
            notes,
        )
