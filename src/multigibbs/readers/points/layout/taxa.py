"""Each row's type: one column, several joined, or an epithet with its genus."""

import re
from functools import reduce

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce
from multigibbs.geometry.point_data import MAX_TYPES
from multigibbs.readers.questions import Cure
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests, vocabulary
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import Coded, coded, is_numeral

_MOST_LABELS = 10 * MAX_TYPES  # before rare types are dropped or pooled
GENUS = vocabulary("genus genera gen genre género gattung genere slægt släkte 属 属名 속 род")
_EPITHET = re.compile(r"[A-Za-z-]+(a|ae|e|i|um|on|[aeiuyn]s|x|er|or)\b")
_UNIDENTIFIED = re.compile(r"(?i)(spp?|unk\w*|indet\w*|unid\w*|morpho\w*|na)\b.*|sp\d+|")


def choose_types(table: Table, given: list[str], joined: list[str]) -> list[str]:
    """Return the columns that are given or recognised as the type, or none.

    A second table that was ``joined`` for one column was joined for the types.
    """
    if given:
        chosen = [columns.named_column(table, name, "type= (--type)") for name in given]
    elif found := columns.find_column(table, "type", None) or table.usual_type:
        chosen = [found]
        _refuse_measurements(table, found)
    elif len(joined) == 1 and joined[0] not in table.spoken_for:
        chosen = joined
        _refuse_measurements(table, joined[0])
    else:
        return []
    for name in chosen:
        _refuse_tags(table, name)
    return chosen


def _refuse_tags(table: Table, column: str) -> None:
    distinct = table.frame[column].nunique()
    rows = len(table.frame)
    if distinct > _MOST_LABELS or distinct > max(0.9 * rows, 50):
        raise InputError(
            f"Column {column!r} has {distinct:,} different values in {rows:,} rows, so it looks "
            f"like a tag and not a type (the limit is {MAX_TYPES:,} types). Name the species "
            "column with type= (--type)."
        )


def _refuse_measurements(table: Table, column: str) -> None:
    values = table.frame[column]
    if (
        values.dtype.kind == "f"
        and values.nunique() > 50
        and (values.dropna() % 1 != 0).mean() > 0.5
    ):
        raise InputError(
            f"Column {column!r} of {table.name} holds measurements, such as "
            f"{values.dropna().iloc[0]:g}, and not types. Cut it into classes, or name another "
            "column with type= (--type)."
        )


def read_types(
    table: Table, chosen: list[str], given: bool, notes: list[str]
) -> tuple[Coded, list[str]]:
    """Return each row's type, and the columns that it came from in the end."""
    types = _joined(table, chosen)
    if len(chosen) > 1 or not (better := _fuller_name(table, chosen[0], types)):
        return types, chosen
    problem = f"Column {chosen[0]!r} of {table.name} holds epithets, which different genera share"
    if given:
        announce(
            f"{problem}: those species are pooled. {Cure('Keep them apart', {'type': better})}",
            notes,
        )
        return types, chosen
    announce(f"{problem}, so the types are from {' and '.join(map(repr, better))}.", notes)
    return _joined(table, better), better


def _joined(table: Table, names: list[str]) -> Coded:
    """Join labels with spaces. A part that is a number or a yes or no follows its column's name."""
    if len(names) == 1:
        return coded(table.frame[names[0]])
    parts = []
    for name in names:
        part = coded(table.frame[name])
        if all(
            is_numeral(n) or n.lower() in ("true", "false", "yes", "no") for n in part.present()
        ):
            part = Coded(part.codes, np.array([n and f"{name}={n}" for n in part.names], object))
        parts.append(part)
    return reduce(Coded.joined, parts)


def _fuller_name(table: Table, column: str, types: Coded) -> list[str]:
    """Return the columns that tell species apart, if this one pools those of several genera."""
    others = [name for name in table.frame if name != column]
    for name in others:
        if _ends_full_names(table, name, types):
            full = coded(table.frame[name])
            genera = np.array(
                [(label.replace("_", " ").split() or [""])[0] for label in full.names], object
            )
            if _pools_genera(types, Coded(full.codes, genera)):
                return [name]
    for name in (name for name in others if suggests(name, GENUS)):
        values = coded(table.frame[name])
        if _could_be_genera(values.present()) and _pools_genera(types, values):
            return [name, column]
    return []


def _could_be_genera(names: list[str]) -> bool:
    """A genus is a word, unlike the F1 and F2 of a column of generations called ``gen``."""
    return 2 * sum(name[:2].isalpha() for name in names) > len(names)


def _ends_full_names(table: Table, name: str, types: Coded) -> bool:
    """Tell whether a column reads "Genus epithet", where the types are the epithets."""
    step = len(table.frame) // 200 + 1
    cells = table.frame[name].iloc[::step]
    epithets = types.names[types.codes[::step]]
    whole = (
        isinstance(cell, str)
        and re.match(rf"[A-Z][a-z]+[ _]{re.escape(epithet)}\b", cell) is not None
        for cell, epithet in zip(cells, epithets, strict=True)
    )
    return sum(whole) > 0.7 * len(cells) and table.frame[name].nunique() <= _MOST_LABELS


def _pools_genera(types: Coded, genus: Coded) -> bool:
    """Tell epithets that recur between genera from codes and full names, which begin with one."""
    epithet, of = np.divmod(
        pd.unique(types.codes * len(genus.names) + genus.codes), len(genus.names)
    )
    known = ~genus.missing()[of] & (types.names[epithet] != "")
    pairs = pd.DataFrame(
        {"type": types.names[epithet[known]], "genus": genus.names[of[known]]}
    ).drop_duplicates()
    shared = pairs["type"][pairs["type"].duplicated()]
    if shared.empty or np.mean([t[:2].lower() == g[:2].lower() for t, g in pairs.to_numpy()]) > 0.5:
        return False
    identified = [name for name in pairs["type"] if not _UNIDENTIFIED.fullmatch(name)]
    if 2 * sum(bool(_EPITHET.match(name)) for name in identified) > len(identified):
        return True
    return all(name.isalpha() for name in identified) and any(name in identified for name in shared)
