"""Several patterns, with the units and groups that they belong to."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, merged_notes, some_of
from multigibbs.geometry.arguments import Fact
from multigibbs.geometry.facts import (
    SAMPLE,
    gather_facts,
    names_for,
)
from multigibbs.geometry.names import warn_of_similar_names
from multigibbs.geometry.pattern import LENGTH_UNIT, Pattern, notes_without_window, require_pattern
from multigibbs.geometry.point_data import MAX_TYPES
from multigibbs.geometry.repeats import shared_shares


class Study:
    """Many plots or images. Each has its own window and types, and none neighbours another.

    Parameters
    ----------
    patterns : mapping of name to Pattern
        With coordinates in one unit of length. None stands for an empty one, which is left out.
    unit : str, mapping or sequence, optional
        The independent replicate that each pattern comes from, such as its patient: a column of
        ``facts``, a mapping by pattern name, or a value for each pattern in order. By default each
        pattern is a unit.
    group : str, mapping or sequence, optional
        What to compare, such as a treatment or an age. Given likewise, or as a mapping by unit.
    facts : DataFrame, optional
        A row for each pattern or each unit, named by the index or by a column.

    Attributes
    ----------
    patterns : dict of str to Pattern
    facts : DataFrame
        A row per pattern, indexed by its name.
    unit, group : str or None
        Their columns in ``facts``.
    type_names : tuple of str, length p
        Of all the patterns together.
    counts : ndarray, shape (p,)
    left_out : dict of str to str
        The samples that have no pattern, each with the reason.
    dropped, notes, source
        As for a `Pattern`, over the whole study.

    Examples
    --------
    >>> import multigibbs as mg
    >>> model = {"window": (0, 50, 0, 50), "counts": {"B": 40, "T": 60}}
    >>> images = {f"image {n}": mg.simulate_poisson(seed=n, **model) for n in range(8)}
    >>> health = {"a": "ill", "b": "ill", "c": "well", "d": "well"}
    >>> mg.Study(images, unit=list("aabbccdd"), group=health)
    <Study: 8 patterns from 4 units; 800 points of 2 types>
    """

    def __init__(
        self,
        patterns: Mapping[Any, Pattern | None],
        *,
        unit: Fact | None = None,
        group: Fact | None = None,
        facts: pd.DataFrame | None = None,
    ) -> None:
        given = _by_name(patterns)
        self.patterns = {name: each for name, each in given.items() if each is not None}
        self.notes = merged_notes({n: notes_without_window(p) for n, p in self.patterns.items()})
        self.left_out: dict[str, str] = {}
        leave_out(self, {name: "is empty" for name in given if name not in self.patterns})
        self.facts, self.unit, self.group = gather_facts(names_for(given), unit, group, facts)
        self.facts = self.facts.loc[list(self.patterns)]
        self.type_names, self.counts = types_of(self.patterns)
        self.dropped = dict(sum((Counter(p.dropped) for p in self.patterns.values()), Counter()))
        self.source: dict[str, Any] = {}
        self._repeats: tuple[list[Pattern], Any] = ([], None)
        _warn_of_repeats(self)
        _warn_of_spellings(self)
        _warn_of_length_units(self)

    def __len__(self) -> int:
        return len(self.patterns)

    def __repr__(self) -> str:
        units = "" if self.unit is None else f" from {units_of(self).nunique():,} units"
        points = f"{self.counts.sum():,} points of {len(self.type_names):,} types"
        return f"<Study: {len(self):,} patterns{units}; {points}>"

    def to_frame(self) -> pd.DataFrame:
        """Return a row per point: its ``sample``, that sample's facts, and its own columns."""
        frames = [each.to_frame() for each in self.patterns.values()]
        points = pd.concat(frames, ignore_index=True)
        facts = self.facts.drop(columns=[*points, SAMPLE], errors="ignore").reset_index()
        rows = np.repeat(np.arange(len(frames)), [len(each) for each in frames])
        return (
            facts.iloc[rows]
            .reset_index(drop=True)
            .join(points.drop(columns=SAMPLE, errors="ignore"))
        )


def require_study(value: Any) -> Study:
    """Refuse anything that is not a Study."""
    if not isinstance(value, Study):
        raise InputError(
            f"study must be a Study, not a {type(value).__name__}. Make one with "
            "multigibbs.read_study or multigibbs.Study."
        )
    return value


def units_of(study: Study) -> pd.Series:
    """Return each pattern's unit, by the pattern's name."""
    names = pd.Index(list(study.patterns), dtype=object)
    units = names_for(study.facts.loc[names, study.unit]) if study.unit else names
    if len(lacking := names[units == ""]):
        raise InputError(
            f"No {study.unit} is given for {some_of(lacking)}, so it is unknown which patterns are "
            "independent. Give every pattern its unit, or leave those out."
        )
    return pd.Series(units, names)


def repeats_of(study: Study) -> Any:
    """Return `shared_shares` of the patterns, found anew only if they have been edited."""
    patterns = list(study.patterns.values())
    if patterns != study._repeats[0]:
        study._repeats = patterns, shared_shares(patterns)
    return study._repeats[1]


def types_of(patterns: Mapping[str, Pattern]) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the sorted names of some patterns' types, and their counts over all."""
    counts: Counter[str] = Counter()
    for each in patterns.values():
        counts.update(dict(zip(each.type_names, each.counts.tolist(), strict=True)))
    if len(counts) > MAX_TYPES:
        raise InputError(
            f"The patterns have {len(counts):,} types among them, and the limit is {MAX_TYPES:,}. "
            "Drop or pool the rare ones with min_count (--min-count)."
        )
    return tuple(sorted(counts)), np.array([counts[name] for name in sorted(counts)])


def leave_out(study: Study, reasons: dict[str, str]) -> None:
    """Record samples that have no pattern, and say so."""
    study.left_out |= reasons
    announce_left_out(reasons, len(study.patterns), study.notes)


def announce_left_out(reasons: Mapping[str, str], remaining: int, notes: list[str]) -> None:
    """Warn of patterns that take no part, and refuse a study of which nothing is left."""
    listed = some_of((f"{name} {reason}" for name, reason in reasons.items()), 4)
    if not remaining:
        raise InputError(
            f"No pattern is left: {listed}. Check the sample column, the window and the ranges."
        )
    if reasons:
        announce(f"{len(reasons):,} pattern(s) are left out: {listed}.", notes)


def _by_name(patterns: Any) -> dict[str, Pattern | None]:
    if not isinstance(patterns, Mapping) or not patterns:
        raise InputError(
            "A study needs its patterns by name, as in Study({'north': a, 'south': b})."
        )
    names = names_for(patterns)
    if names.has_duplicates or "" in names:
        raise InputError("Give every pattern a name of its own. As names, 1 and '1' are the same.")
    named = dict(zip(names, patterns.values(), strict=True))
    solid = {
        require_pattern(each, f"The study's {name!r}").z is not None
        for name, each in named.items()
        if each is not None
    }
    if len(solid) > 1:
        raise InputError("Some patterns have a z coordinate and some have none. Read them alike.")
    return named


def repeats_across_units(study: Study) -> list[str]:
    """Name the couples of patterns that hold the same points, though their units differ."""
    units = units_of(study)
    one, other = repeats_of(study).nonzero()
    apart = (one < other) & (units.to_numpy()[one] != units.to_numpy()[other])
    both = zip(units.index[one[apart]], units.index[other[apart]], strict=True)
    return [f"{a} and {b}" for a, b in both]


def _warn_of_repeats(study: Study) -> None:
    if couples := repeats_across_units(study):
        announce(
            f"Patterns of separate units hold many of the same points, as censuses of one plot do: "
            f"{some_of(couples, 3)}. They are not replicates, so results "
            "will be overconfident. Name the plot as the unit (unit=, --unit), or keep one census.",
            study.notes,
        )


def _warn_of_spellings(study: Study) -> None:
    kinds = {"Units": study.unit, "Groups": study.group}
    names = {kind: names_for(study.facts[fact]).unique() for kind, fact in kinds.items() if fact}
    if set(names.get("Units", ())) != set(study.patterns):
        warn_of_similar_names(study.patterns, study.notes, "Samples")
    for kind, labels in names.items():
        warn_of_similar_names(labels, study.notes, kind)


def _warn_of_length_units(study: Study) -> None:
    declared = {each.source.get(LENGTH_UNIT): name for name, each in study.patterns.items()}
    declared.pop(None, None)
    if len(declared) > 1:
        listed = some_of(f"{name} is in {unit}" for unit, name in declared.items())
        announce(
            "The patterns are in different units of length, and one set of ranges serves them all: "
            f"{listed}. Convert them, or read their files together with read_study, which does.",
            study.notes,
        )
