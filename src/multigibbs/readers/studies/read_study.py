"""`read_study`: from tables of many plots or images to a study."""

from collections.abc import Mapping, Sequence

import pandas as pd

from multigibbs.calls.recording import recorded_reader
from multigibbs.errors import InputError, announce, only_noting, whole_number
from multigibbs.geometry.arguments import Conditions, StudySource, StudyWindows, TableSource
from multigibbs.geometry.facts import SAMPLE, names_for
from multigibbs.geometry.study import Study, announce_left_out
from multigibbs.readers.points.table_search import Wanted
from multigibbs.readers.studies.facts import with_second_table
from multigibbs.readers.studies.steps import Choices, Collection
from multigibbs.readers.tables.columns import spelled_as


@recorded_reader
def read_study(
    source: StudySource,
    *,
    sample: str | Sequence[str] | None = None,
    unit: str | None = None,
    group: str | None = None,
    facts: TableSource | None = None,
    window: StudyWindows | None = None,
    min_count: int = 1,
    pool_rare: str | None = None,
    min_dbh: float | Mapping[str, float] | None = None,
    where: Conditions | None = None,
    x: str | None = None,
    y: str | None = None,
    type: str | Sequence[str] | None = None,
    status: str | None = None,
    tree: str | None = None,
    dbh: str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    quadrat_size: float | None = None,
    z: str | None = None,
    keep: Sequence[str] | None = None,
    join: TableSource | None = None,
    join_on: str | Sequence[str] | None = None,
    project: str | None = None,
) -> Study:
    """Read many plots or images, with the units and groups that they belong to.

    Parameters
    ----------
    source : path, DataFrame, AnnData, or a list or mapping of them
        Anything that `read_pattern` reads. Several files, sheets or tables in an R list are a
        pattern each, under their own names, unless ``sample`` divides them further. A folder stands
        for its files, which must all be of one kind.
    sample : str or list of str, optional
        The column that tells the patterns apart, or several that do so together. In a single
        table, a usual name such as ``image`` is found.
    unit : str, optional
        The column of independent replicates, such as patients. By default each pattern is one.
    group : str, optional
        The column to compare: groups, or a number such as age.
    facts : path or DataFrame, optional
        A second table, with a row for each pattern or each unit. It may hold ``unit`` and
        ``group``. Columns of the first table that have one value in each pattern are facts too.
    window : optional
        One for all patterns, as in `read_pattern`; outlines with a column that names the patterns
        or their plots; or a mapping of their names to one each. By default the facts ``xmin``,
        ``xmax``, ``ymin`` and ``ymax``, or else each bounding box.
    min_count, pool_rare
        As in `read_pattern`, but a type's points are counted over the whole study.
    min_dbh, where, x, y, type, status, tree, dbh, table, encoding, decimal, quadrat_size, z, keep
        As in `read_pattern`.
    join, join_on, project
        As in `read_pattern`. A file to join may lie in each source's folder, and with ``"utm"``
        each pattern is put in its own zone.

    Returns
    -------
    Study
        Its ``dropped`` counts the rows left out, and ``left_out`` names the samples with no row.

    Examples
    --------
    >>> import multigibbs as mg
    >>> import pandas as pd
    >>> cells = pd.DataFrame({"x": range(8), "y": [3, 1, 4, 1, 5, 9, 2, 6], "type": list("BT" * 4)})
    >>> cells = cells.assign(image=list("aabbccdd"), patient=[1] * 4 + [2] * 4)
    >>> ages = pd.DataFrame({"patient": [1, 2], "age": [61, 48]})
    >>> mg.read_study(cells, sample="image", unit="patient", facts=ages).facts["age"].tolist()
    [61.0, 61.0, 48.0, 48.0]
    """
    whole_number(min_count, "min_count")
    if not all(each is None or isinstance(each, str) for each in (unit, group)):
        raise InputError("unit and group are columns' names. To give their values, use facts=.")
    samples = [sample] if isinstance(sample, str) else list(sample or ())
    roles = [name for name in (*samples, unit, group) if name]
    wanted = Wanted(x, y, type, table, encoding, join, join_on, roles)
    filters = (where or {}, min_dbh, status, tree, dbh)
    found = Collection(
        Choices(wanted, samples, unit, group, *filters, decimal, quadrat_size, z, keep, project)
    )
    known = found.cut(source)
    if facts is not None and len(known):
        keys = _keys(known, found.columns, unit)
        known = with_second_table(known, keys, found.by_file, facts, encoding, decimal, found.notes)
    found.place(window, known)
    patterns = found.patterns(min_count, pool_rare)
    announce_left_out(found.left_out, len(patterns), found.notes)
    with only_noting():
        study = Study(patterns, unit=unit, group=group, facts=known.loc[list(patterns)])
    for note in study.notes:
        announce(note, found.notes)
    if found.dropped:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in found.dropped.items())
        kept = int(study.counts.sum())
        announce(
            f"Kept {kept:,} of {kept + found.dropped.total():,} rows. Dropped: {reasons}.",
            found.notes,
        )
    study.notes = found.notes
    study.left_out = found.left_out
    study.source = found.source
    study.dropped = dict(found.dropped)
    return study


def _keys(known: pd.DataFrame, columns: list[str], unit: str | None) -> dict[str, pd.Index]:
    """Return what a second table's rows may be named by, under the titles of those columns."""
    keys = {columns[0] if len(columns) == 1 else SAMPLE: known.index}
    for name in spelled_as(list(known), unit or "")[:1]:
        keys.setdefault(name, names_for(known[name]))
    return keys
