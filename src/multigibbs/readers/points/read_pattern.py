"""`read_pattern`: from a census or cell table to a pattern, counting every row that is left out."""

from collections.abc import Mapping, Sequence

from multigibbs.calls.recording import recorded_reader
from multigibbs.errors import whole_number
from multigibbs.geometry.arguments import Conditions, PointSource, TableSource, WindowSource
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window
from multigibbs.readers.formats.dispatch import name_of
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.further_columns import kept_columns
from multigibbs.readers.points.table_search import Wanted, load_points
from multigibbs.readers.source_names import stem_of
from multigibbs.readers.windows.matching import check_shared, own_windows
from multigibbs.readers.windows.outlines import Outlines, load_outlines


@recorded_reader
def read_pattern(
    source: PointSource,
    *,
    window: WindowSource | None = None,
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
    sample: str | None = None,
    quadrat_size: float | None = None,
    z: str | None = None,
    keep: Sequence[str] | None = None,
    join: TableSource | None = None,
    join_on: str | Sequence[str] | None = None,
    project: str | None = None,
) -> Pattern:
    """Read a census or a table of cells, keeping one point per living tree.

    Parameters
    ----------
    source : path, DataFrame or AnnData
        Delimited text (plain or compressed), Excel, R (data frames, ``ppp``, ``sf`` and lists),
        Parquet, a shapefile, GeoPackage, GeoJSON or ``.h5ad``; or a pandas or GeoPandas frame.
    window : optional
        ``(xmin, xmax, ymin, ymax)``, a shapely polygon, WKT, or a file of polygons or vertices.
        Of many plots' outlines, the one is taken that a column matches to the points.
        By default a ``ppp`` object's own, or else the points' bounding box, with a warning.
        For a table of cells, that waits until an analysis needs the window.
    min_count : int
        Types left with fewer points are dropped.
    pool_rare : str, optional
        Keep those rare types instead, as one type of this name.
    min_dbh : float or mapping of type to float, optional
        The least diameter, in the table's own unit. A type that a mapping lacks is dropped.
    where : mapping of column to value or list of values, optional
        Keep only matching rows, such as one image or one census.
    x, y, type, status, tree, dbh : str, optional
        Column names, where the usual ones do not apply. ``status=""`` keeps dead stems too, and
        ``tree=""`` keeps every stem of a tree rather than its thickest. ``type`` may list
        several columns, which are joined.
    table : str, optional
        The sheet, layer or R object, where several could be meant.
    encoding, decimal : str, optional
        The text encoding and the decimal mark, where the file does not show them.
    sample : str, optional
        The column that tells plots, images or censuses apart, of which ``where`` must then leave
        one. By default it is looked for; ``sample=""`` takes all rows as one pattern.
    quadrat_size : float, optional
        The side of the quadrats within which x and y were measured, in their unit. Plot
        coordinates are then built from the quadrats' names, such as ``0103``.
    z : str, optional
        The column of a third coordinate, in the unit of x and y. None is ever assumed, since in a
        forest it is elevation. ``"z"`` also finds the third axis of ``obsm``, or of a geometry.
    keep : list of str, optional
        Further columns, such as a tissue region, to keep as covariates for `fit_mixing`.
    join : path, str or DataFrame, optional
        A second table, whose columns, such as the types, are added to the points'. It may be
        another sheet or object of ``source``, or a file in its folder.
    join_on : str or list of str, optional
        The columns that identify a point in both, each as one name or as ``"own=other"``. By
        default they are found.
    project : str, optional
        ``"utm"``, or a projection such as ``"EPSG:3067"``, to which the points and the window are
        moved from degrees or from the system that their file declares.

    Returns
    -------
    Pattern
        Its ``dropped`` counts the rows left out, by reason.

    Examples
    --------
    >>> import multigibbs as mg
    >>> import pandas as pd
    >>> census = pd.DataFrame(
    ...     {"sp": ["ash", "elm", "elm"], "gx": [1, 4, 7], "gy": [2, 2, 5], "status": list("AAD")}
    ... )
    >>> forest = mg.read_pattern(census, window=(0, 10, 0, 8))
    >>> len(forest), forest.dropped
    (2, {'not alive': 1})
    """
    whole_number(min_count, "min_count")
    notes: list[str] = []
    outlines = None if window is None else load_outlines(window, notes)
    wanted = Wanted(x, y, type, table, encoding, join, join_on, [sample] if sample else [])
    found, axes, type_columns, _ = load_points(source, wanted)
    builder = PatternBuilder(found, axes, decimal, notes)
    further = kept_columns(found, keep)
    builder.name_types(type_columns, given=bool(type))
    builder.measure(z, tree, dbh, needs_dbh=min_dbh is not None)
    builder.choose(where or {})
    outline = None if outlines is None else own_window(builder, outlines, stem_of(name_of(source)))
    builder.place(outline, quadrat_size, project)
    builder.require_one_sample(sample, axes_given=bool(x or y))
    builder.keep_living(status, further.values())
    builder.keep_trees(min_dbh)
    return builder.pattern(min_count, pool_rare, further)


def own_window(builder: PatternBuilder, outlines: Outlines, name: str) -> Window:
    """Return the outline that belongs to a table of this name, or else all of them as one."""
    if len(outlines.fields) > 1:
        facts = builder.facts().set_axis([name])
        if own := own_windows(outlines, facts, builder.chosen, builder.notes):
            return own[name]
    window = outlines.window()
    check_shared(outlines, [(window, builder.xy)], builder.notes)
    return window
