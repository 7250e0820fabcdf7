"""Whether the groups that a column makes are samples laid over each other."""

import re
from enum import Enum

import numpy as np
import pandas as pd

from multigibbs.readers.points.layout.identifiers import (
    has_a_tag_each,
    recurring_identifiers,
)
from multigibbs.readers.points.layout.overlap import comes_in_blocks, overlap_of
from multigibbs.readers.points.layout.packing import crowd_each_other, fit_together
from multigibbs.readers.points.layout.rows import Rows, combined, first_of_each
from multigibbs.readers.points.layout.stacked_censuses import is_of_time
from multigibbs.readers.points.layout.status import may_tell_of_life
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests, vocabulary, words
from multigibbs.readers.tables.values import Coded, has_fractions, is_numeral, roughly, years_of

# Words for a point's own properties. They decide in "sample size", but not in "size plot".
_OF_A_POINT = vocabulary(
    "size crown canopy stratum storey dbh diam diameter circ girth height species genus family",
    "guild cluster phenotype positive positivity intensity stem tag x y",
)
# These are a tree's own too. In a table of cells they are as often facts about the patient.
_OF_A_TREE = vocabulary(
    "class layer age stage sex status condition alive dead codes notes remarks",
    "comment crew observer surveyor recorder team method taken type label index",
)
PROPERTIES = _OF_A_POINT | _OF_A_TREE | columns.TIMES
_MEASURES = vocabulary(
    "weight wt mass biomass area volume length width depth radius mean min max median sum count",
    "counts score density",
)
_SAMPLES = columns.SAMPLES | {"field"}
_NUMBERING = vocabulary("id no nr num number name label tag")
_OCCASIONS = vocabulary("pre post before after baseline control treated untreated")
_YES_OR_NO = {"true", "false", "yes", "no", "y", "n"}
_FEWEST_IN_A_SAMPLE = 10
_LEAST_SECOND = 0.05  # of the largest group: fewer rows were more likely added late
_LONGEST_SURVEY = 2  # calendar years


class Sign(Enum):
    """What a column shows."""

    HARMLESS = "its groups are classes or tiles of one sample"
    DOUBTFUL = "they share some ground"
    OVERLAID = "they are samples over the same ground"


def sign_of(rows: Rows, name: str) -> Sign:
    """Judge a column whose values recur."""
    some = rows.glance
    if len(some.coded(name).present()) < 2:
        return Sign.HARMLESS
    if names_samples(some, name):
        return _sign_of_named_samples(some, name)
    if suggests(name, columns.TILES) or _follows_the_type(some, name):
        return Sign.HARMLESS
    of_cells = rows.table.holds_cells
    if of_cells and crowd_each_other(rows.strip, name) and overlap_of(some, name).is_clear:
        return Sign.OVERLAID
    if not comes_in_blocks(some, name) or _is_a_property(some, name):
        return Sign.HARMLESS
    overlap = overlap_of(some, name)
    if not overlap.is_likely or (of_cells and fit_together(rows.strip, name)):
        return Sign.HARMLESS
    is_plain = overlap.is_clear and _has_two_large_groups(some.coded(name))
    return Sign.OVERLAID if is_plain or _numbering_starts_again(rows, name) else Sign.DOUBTFUL


def _sign_of_named_samples(rows: Rows, name: str) -> Sign:
    overlap = overlap_of(rows, name)
    are_clumped = overlap.is_likely and comes_in_blocks(rows, name) and overlap.mixing > 0.05
    if overlap.is_clear or are_clumped:
        return Sign.OVERLAID
    return Sign.DOUBTFUL if overlap.covered > 0.15 else Sign.HARMLESS


def names_samples(rows: Rows, name: str) -> bool:
    """Tell whether a column's name, or else its values such as "core 3", are those of samples."""
    values = rows.coded(name)
    present = values.present()
    nouns = [word for word in words(name) if word not in _NUMBERING]
    ends_in_a_sample = bool(nouns) and nouns[-1] in _SAMPLES
    if suggests(name, PROPERTIES) and not ends_in_a_sample:
        return False
    is_flag = {label.lower() for label in present} <= _YES_OR_NO
    if is_flag or suggests(name, columns.TILES):
        return False
    if not ends_in_a_sample and _is_named_as_measure(name, present):
        return False
    if has_fractions(present) and holds_measurements(name, values):
        return False
    return suggests(name, _SAMPLES) or all(map(_names_a_sample, present[:50]))


def _names_a_sample(label: str) -> bool:
    """A bare "forest" or "core" is a class. "Core 3", "plot B" and "s1.tif" are samples."""
    numbered = any(word.isdigit() or len(word) == 1 for word in words(label))
    return (numbered and suggests(label, _SAMPLES)) or label.lower().endswith((".tif", ".tiff"))


def is_fact_of_samples(rows: Rows, name: str) -> bool:
    """Tell whether a column has one value throughout, or in each plot or patient of the rows."""
    codes = rows.coded(name).codes
    if (codes == codes[:1]).all():
        return True
    for other in rows.glance.few_valued:
        is_large = len(rows.glance.coded(other).present()) * _FEWEST_IN_A_SAMPLE <= len(rows.glance)
        if other != name and is_large and names_samples(rows.glance, other):
            firsts = first_of_each(rows.coded(other).codes)
            if (codes == codes[firsts]).all():
                return True
    return False


def holds_measurements(name: str, values: Coded) -> bool:
    """Tell numbers that measure from those that name: they have rare values, or many digits."""
    present = values.present()
    if not present or not all(map(is_numeral, present)):
        return False
    if _is_named_as_measure(name, present):
        return True
    counts = values.counts()[~values.missing()]
    rare = counts[counts > 0] < _FEWEST_IN_A_SAMPLE
    if has_fractions(present):
        return bool(rare.any()) or any(re.search(r"\.\d\d+[1-9]", label) for label in present)
    return bool(rare.sum() > max(len(rare) / 5, 2))


def _is_named_as_measure(name: str, present: list[str]) -> bool:
    """A bare "area" may as well number the parts of a forest."""
    said = words(name)
    is_named = not _MEASURES.isdisjoint(said) and _NUMBERING.isdisjoint(said) and said != ("area",)
    return is_named and all(map(is_numeral, present))


def _follows_the_type(rows: Rows, name: str) -> bool:
    """Tell whether a column only groups the types, or divides them further."""
    codes = rows.coded(name).codes
    kinds = combined(rows.types, codes).max() + 1
    types = len(np.unique(rows.types))
    return types > 1 and kinds in (types, len(np.unique(codes)))


def _is_a_property(rows: Rows, name: str) -> bool:
    """Tell whether blocks of rows are plainly those of a table sorted by its points' property."""
    values = rows.coded(name)
    dated = is_of_time(rows, name)
    if suggests(name, _OF_A_POINT) or (holds_measurements(name, values) and not dated):
        return True
    if rows.table.holds_cells or any(suggests(each, _OCCASIONS) for each in values.present()):
        return False
    if dated:
        return _is_one_survey(rows, name)
    is_own = suggests(name, _OF_A_TREE) or may_tell_of_life(name, values)
    return is_own or _follows_the_diameter(rows, name)


def _is_one_survey(rows: Rows, name: str) -> bool:
    """A survey takes many days, and trees that each have their own tag are met once."""
    years = years_of(rows.table, name, rows.coded(name).names)
    if years is not None:
        known = [int(year) for year in years if year]
        if max(known, default=0) - min(known, default=0) <= _LONGEST_SURVEY:
            return True
    return has_a_tag_each(rows)


def _follows_the_diameter(rows: Rows, name: str) -> bool:
    for size in columns.alike_names(list(rows.table.frame), "dbh"):
        diameters = pd.Series(roughly(rows.column(size), len(rows)).to_numpy())
        spans = diameters.groupby(rows.coded(name).codes).agg(["min", "max"]).dropna()
        low, high = spans.sort_values("min").to_numpy().T
        if len(spans) > 1 and low[0] < high[-1] and (low[1:] >= high[:-1]).all():
            return True
    return False


def _has_two_large_groups(values: Coded) -> bool:
    second, largest = np.sort(values.counts()[~values.missing()])[-2:]
    return bool(second >= max(_FEWEST_IN_A_SAMPLE, _LEAST_SECOND * largest))


def _numbering_starts_again(rows: Rows, name: str) -> bool:
    group = rows.coded(name).codes
    positions = rows.spots.max() + 1
    return any(
        not same_tree and combined(codes, group).max() + 1 > 0.95 * positions
        for _, codes, same_tree in recurring_identifiers(rows)
    )
