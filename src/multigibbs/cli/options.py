"""Flags that several commands share, and what they turn into."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import xarray as xr
from typer import Argument, Option

from multigibbs.errors import InputError, MultigibbsError
from multigibbs.geometry.pattern import Pattern
from multigibbs.readers.census import read_min_dbh, read_pattern
from multigibbs.readers.maps import read_maps


def _reading(help: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=help, rich_help_panel="Reading the table", **more)


def _maps(help: str, *names: str) -> Any:
    return Option(*names, help=help, rich_help_panel="Covariate maps")


def _running(help: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=help, rich_help_panel="Running", **more)


File = Annotated[Path, Argument(help="Census or cell table: CSV, TSV, Excel, R or Parquet.")]
Bounds = Annotated[
    tuple[float, float, float, float] | None,
    _reading("The plot's extent.", metavar="XMIN XMAX YMIN YMAX"),
]
WindowFile = Annotated[str | None, _reading("The plot's outline: GeoJSON, WKT or vertices.")]
MinCount = Annotated[int, _reading("Drop types with fewer points.")]
PoolRare = Annotated[str | None, _reading("Pool those types under this name instead.")]
MinDbh = Annotated[str | None, _reading("Least diameter, or a table of one per species.")]
MinDbhColumn = Annotated[str | None, _reading("That table's column of diameters.")]
Where = Annotated[list[str] | None, _reading("Keep only matching rows.", metavar="COLUMN=VALUE")]
X = Annotated[str | None, _reading("The x column.")]
Y = Annotated[str | None, _reading("The y column.")]
Type = Annotated[str | None, _reading("The species or cell type column.")]
Status = Annotated[str | None, _reading("The status column; '' keeps the dead.")]
Tree = Annotated[str | None, _reading("The tree column; '' keeps every stem.")]
Dbh = Annotated[str | None, _reading("The diameter column.")]
Table = Annotated[str | None, _reading("The sheet or R object.")]
Encoding = Annotated[str | None, _reading("The text encoding, such as cp1250.")]
Decimal = Annotated[str | None, _reading("The decimal mark: . or ,")]

Covariates = Annotated[list[Path] | None, _maps("A table, GeoTIFF or NetCDF file; repeatable.")]
Pca = Annotated[int | None, _maps("Use this many principal components of the numeric maps.")]
Slope = Annotated[bool, _maps("Add slope where there is an elevation map.")]
FillGaps = Annotated[bool, _maps("Fill missing cells from their neighbours.", "--fill-gaps")]
Keep = Annotated[list[str] | None, _maps("Use only this map; repeatable.", "--map")]
Categorical = Annotated[list[str] | None, _maps("A map whose numbers are codes; repeatable.")]
CellSize = Annotated[float | None, _maps("Of the common grid; by default the coarsest map's.")]
MapAnchor = Annotated[str | None, _maps("What the maps' x and y mark: centre or corner.")]
MapTable = Annotated[str | None, _maps("The maps' sheet or R object.")]

Out = Annotated[Path, Option(help="Folder for the table, the report and the store.")]
Seed = Annotated[int, Option(help="The same seed gives the same answer.")]
Workers = Annotated[int | None, _running("Start this many worker processes.", min=1)]
Scheduler = Annotated[str | None, _running("The address of a running Dask scheduler.")]
StorePlace = Annotated[str | None, _running("Keep the store at this path or URL, not in --out.")]
Overwrite = Annotated[bool, _running("Replace the run that is there.", "--overwrite")]
Quiet = Annotated[bool, _running("No progress bars.", "--quiet")]

_PLAIN = (
    "min_count",
    "pool_rare",
    "x",
    "y",
    "type",
    "status",
    "tree",
    "dbh",
    "table",
    "encoding",
    "decimal",
)


def pattern_from(flags: dict[str, Any]) -> Pattern:
    """Read the table as the flags say."""
    if flags["window"] and flags["window_file"]:
        raise InputError("Give --window or --window-file, not both.")
    where: dict[str, list[str]] = {}
    for condition in flags["where"] or ():
        column, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where takes COLUMN=VALUE, not {condition!r}.")
        where.setdefault(column, []).append(value)
    min_dbh = flags["min_dbh"]
    if min_dbh is not None:
        min_dbh = (
            float(min_dbh) if is_number(min_dbh) else read_min_dbh(min_dbh, flags["min_dbh_column"])
        )
    window, plain = flags["window"] or flags["window_file"], {key: flags[key] for key in _PLAIN}
    return read_pattern(flags["file"], window=window, min_dbh=min_dbh, where=where, **plain)


def maps_from(flags: dict[str, Any], pattern: Pattern) -> xr.Dataset | None:
    """Read the covariates as the flags say."""
    if not flags["covariates"]:
        if flags["pca"] is not None or flags["keep"] or flags["categorical"]:
            raise InputError(
                "--pca, --map and --categorical need maps. Give them with --covariates."
            )
        return None
    plain = ("pca", "slope", "fill_gaps", "cell_size", "encoding", "decimal")
    return read_maps(
        list(flags["covariates"]),
        window=pattern.window,
        keep=flags["keep"] or None,
        categorical=flags["categorical"] or (),
        anchor=flags["map_anchor"],
        table=flags["map_table"],
        **{key: flags[key] for key in plain},
    )


def is_number(word: str) -> bool:
    """Tell whether a word is a number."""
    try:
        float(word)
    except ValueError:
        return False
    return True


@contextmanager
def cluster(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Run on new local processes, on an existing scheduler, or with neither on local threads."""
    if workers and scheduler:
        raise InputError("Give --workers or --scheduler, not both.")
    if not workers and not scheduler:
        yield
        return
    from distributed import Client

    if workers:
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 40}
        client = Client(n_workers=workers, threads_per_worker=1, **local)
    else:
        try:
            client = Client(scheduler, timeout=15)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise MultigibbsError(
                f"Cannot connect to the scheduler {scheduler} ({error}). Check the address, that "
                "it is running, and for tls:// the certificates in Dask's configuration."
            ) from error
    with client:
        yield
