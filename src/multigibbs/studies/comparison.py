"""What is compared over units, checked before any pattern is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.facts import fact_named, name_for, names_for
from multigibbs.runtime.seeds import stream

_MOST_CODES = 12  # whole numbers with no more values than this may stand for groups


@dataclass(frozen=True)
class Cases:
    """The rows of a regression over units: a unit each or, if paired, a unit in one group."""

    of_pattern: np.ndarray  # (N,)
    units: np.ndarray  # (n,) names
    groups: np.ndarray  # (n,) as text, "" where there is none


@dataclass(frozen=True)
class Comparison:
    """Groups or a number, over the m cases that can be compared."""

    name: str
    groups: tuple[str, ...]  # the first is the reference; none for a number
    cases: np.ndarray  # (m,) their places among all cases
    values: np.ndarray  # (m,) places in `groups`, or the numbers
    nuisance: np.ndarray  # (m, c) the intercept or each unit's own, then what is adjusted for
    blocks: np.ndarray  # (m,) within which values may be shuffled

    @property
    def is_possible(self) -> bool:
        """Whether anything is left to compare."""
        return len(np.unique(self.values)) > 1

    def columns(self) -> np.ndarray:
        """Return the nuisance, then the groups' indicators or the standardised number."""
        if self.groups:
            return np.hstack([self.nuisance, np.eye(len(self.groups))[self.values, 1:]])
        return np.column_stack([self.nuisance, _standardised(self.values)])

    def shuffled(self, seed: int, repeat: int) -> "Comparison":
        """Return a negative control: the values dealt out over the units, or within paired ones."""
        rng = stream(seed, "groups", repeat)
        values = self.values.copy()
        at_random = np.lexsort((rng.random(len(self.blocks)), self.blocks))
        values[np.argsort(self.blocks, kind="stable")] = self.values[at_random]
        return replace(self, values=values)


def plan_comparison(
    facts: pd.DataFrame,
    units: pd.Series,
    name: str | None,
    is_number: bool,
    adjust: Sequence[str],
    paired: bool,
    notes: list[str],
) -> tuple[Cases, Comparison | None]:
    """Lay out the cases, given a row of ``facts`` and a unit for each pattern."""
    if name is None:
        codes, names = pd.factorize(units)
        return Cases(codes, np.array(names, object), np.full(len(names), "", object)), None
    column = _blank_as_missing(facts[name])
    column = column if paired else _one_per_unit(column, units, name)
    cases = _cases(units, column)
    table = _by_case(facts, name, column, adjust, cases)
    table = _complete(table, cases, notes)
    is_number = _require_number(table[name], name) if is_number else _is_number(table[name], notes)
    table = _with_enough_units(table, cases, name, is_number, paired, notes)
    groups, values = ((), table[name].to_numpy(float)) if is_number else _coded(table[name])
    blocks = pd.factorize(cases.units[table.index])[0] if paired else np.zeros(len(table), int)
    nuisance = [np.eye(blocks.max(initial=0) + 1)[blocks]]
    nuisance += [_terms(table[other], notes) for other in table if other != name and len(table)]
    comparison = Comparison(
        name, groups, table.index.to_numpy(int), values, np.hstack(nuisance), blocks
    )
    _check_columns(comparison, list(table.columns[1:]), notes)
    return cases, comparison


def _blank_as_missing(column: pd.Series) -> pd.Series:
    column = column.infer_objects()
    return column.mask(names_for(column).isin(["", "inf", "-inf"]))


def _one_per_unit(column: pd.Series, units: pd.Series, name: str) -> pd.Series:
    """Give all of a unit's patterns the value that any of them has."""
    by_unit = column.groupby(units.to_numpy(), sort=False)
    if len(mixed := by_unit.nunique().loc[lambda count: count > 1]):
        values = names_for(column[units == mixed.index[0]].dropna().unique())
        raise InputError(
            f"{len(mixed):,} unit(s) have several values of {name!r}: {mixed.index[0]} has "
            f"{some_of(values)}. If units were seen in more than one group, give paired=True "
            "(--paired). If separate units share a name, rename them."
        )
    return by_unit.transform("first")


def _cases(units: pd.Series, column: pd.Series) -> Cases:
    codes, both = pd.MultiIndex.from_arrays([units, names_for(column)]).factorize()
    return Cases(codes, *(both.get_level_values(n).to_numpy(object) for n in (0, 1)))


def _by_case(
    facts: pd.DataFrame, name: str, column: pd.Series, adjust: Sequence[str], cases: Cases
) -> pd.DataFrame:
    """Return a row per case: what is compared, then what is adjusted for."""
    others = [fact_named(facts, other, "adjust") for other in adjust]
    if name in others:
        raise InputError(f"{name!r} is what is compared, so leave it out of adjust= (--adjust).")
    table = pd.DataFrame({name: column} | {n: _blank_as_missing(facts[n]) for n in others})
    by_case = table.groupby(cases.of_pattern)
    for other, counts in by_case.nunique().items():
        if (counts > 1).any():
            raise InputError(
                f"{other!r} differs among the patterns of {cases.units[counts.idxmax()]}, which "
                "are added up before units are compared. Adjust only for facts about whole units."
            )
    return by_case.first()


def _complete(table: pd.DataFrame, cases: Cases, notes: list[str]) -> pd.DataFrame:
    for name, column in table.items():
        if column.isna().all():
            raise InputError(f"No unit has a value of {name!r}. Fill that column, or leave it out.")
        if len(lacking := pd.unique(cases.units[column.isna()])):
            announce(
                f"{name!r} is missing for {len(lacking):,} unit(s): {some_of(lacking)}. Their "
                "patterns count towards the study's pairs, but not towards the differences.",
                notes,
            )
    return table.dropna()


def _holds_numbers(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _require_number(column: pd.Series, name: str) -> bool:
    if not _holds_numbers(column):
        raise InputError(
            f"along= (--along) takes numbers, and {name!r} has {some_of(column.unique())}. Correct "
            "any that are not numbers, or give it as the group."
        )
    return True


def _is_number(column: pd.Series, notes: list[str]) -> bool:
    """A few whole numbers, each shared by units, are codes. Say so where it could be doubted."""
    distinct = column.nunique()
    most_codes = min(_MOST_CODES, len(column) / 2)
    if not _holds_numbers(column):
        _check_spoilt_numbers(column, most_codes, notes)
        return False
    if distinct <= 2:
        return False
    if (column % 1 != 0).any():
        return True
    are_codes = distinct <= most_codes
    if are_codes or distinct <= _MOST_CODES:
        taken = "as groups" if are_codes else "as a number"
        cure = (
            "For a trend, use along= (--along)."
            if are_codes
            else "If they are codes, write them as text."
        )
        announce(
            f"The {distinct} whole numbers in {column.name!r} are taken {taken}. {cure}", notes
        )
    return not are_codes


def _check_spoilt_numbers(column: pd.Series, most_codes: float, notes: list[str]) -> None:
    """One cell such as ">80" would otherwise make a category of every age."""
    values = names_for(column)
    is_text = pd.isna(pd.to_numeric([each.replace(",", ".") for each in values], errors="coerce"))
    if not 0 < is_text.sum() < len(values) / 2:
        return
    texts = values[is_text].unique()
    problem = f"{column.name!r} holds numbers but for {some_of(map(repr, texts))}"
    if values[~is_text].nunique() > max(most_codes, len(texts)):
        raise InputError(
            f"{problem}. Correct or empty those cells. If all are codes, put a letter before each."
        )
    announce(
        f"{problem}, so each of its values is taken as a category. If it is a number, correct or "
        "empty those cells.",
        notes,
    )


def _with_enough_units(
    table: pd.DataFrame, cases: Cases, name: str, is_number: bool, paired: bool, notes: list[str]
) -> pd.DataFrame:
    """Leave out units that are not paired, and groups of one unit, until neither is left."""
    if paired and not pd.Index(cases.units[table.index]).has_duplicates:
        raise InputError(
            f"No unit has two values of {name!r}, so nothing is paired. Name the column of "
            "patients or plots as the unit (unit=, --unit), or leave out paired (--paired)."
        )
    while True:
        units, groups = (pd.Index(each[table.index]) for each in (cases.units, cases.groups))
        single = ~units.duplicated(keep=False) & paired
        alone = ~groups.duplicated(keep=False) & (not is_number)
        if single.any():
            why = f"{some_of(units[single])}: seen at only one value of {name!r}, so not paired"
        elif alone.any() and alone.all():
            announce(
                f"Each group of {name!r} ({some_of(groups)}) has only one unit, which is too few, "
                "so no difference is tested. It takes at least two units a group.",
                notes,
            )
            return table[:0]
        elif alone.any():
            why = f"The group(s) {some_of(groups[alone])} have only one unit, and so no replicate"
        else:
            return table
        announce(f"{why}. They are left out of the differences.", notes)
        table = table[~(single if single.any() else alone)]


def _coded(column: pd.Series) -> tuple[tuple[str, ...], np.ndarray]:
    """Groups keep a pandas category's order. Otherwise they are sorted."""
    is_ordered = _holds_numbers(column) or isinstance(column.dtype, pd.CategoricalDtype)
    codes, levels = pd.factorize(column if is_ordered else names_for(column), sort=True)
    return tuple(map(name_for, levels)), codes


def _terms(column: pd.Series, notes: list[str]) -> np.ndarray:
    if _is_number(column, notes):
        return _standardised(column.to_numpy(float))[:, None]
    levels, codes = _coded(column)
    return np.eye(len(levels))[codes, 1:]


def _standardised(values: np.ndarray) -> np.ndarray:
    return np.asarray((values - values.mean()) / (values.std() or 1))


def _check_columns(comparison: Comparison, adjusted: list[str], notes: list[str]) -> None:
    if not len(comparison.cases):  # each has been left out, with its reason
        return
    if not comparison.is_possible:
        announce(
            f"The units that can be compared do not differ in {comparison.name!r}, so no "
            "difference is tested.",
            notes,
        )
        return
    columns = comparison.columns()
    first = comparison.nuisance.shape[1]
    added = np.linalg.matrix_rank(columns) - np.linalg.matrix_rank(comparison.nuisance)
    if added < columns.shape[1] - first:
        others = some_of([*adjusted, "the pairing"] if comparison.blocks.any() else adjusted)
        raise InputError(
            f"{comparison.name!r} cannot be told apart from {others}: among these units, one "
            "follows from the other. Adjust for less, or compare fewer groups."
        )
