"""The flags that commands share, each declared once, and what they turn into.

A command takes a group as one argument, such as ``reading: Reading``. `spread_groups` then gives
it that group's flags.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import multigibbs
from multigibbs.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from multigibbs.cli.output import Output
    from multigibbs.geometry.pattern import Pattern
    from multigibbs.geometry.window import Window

File = Annotated[
    Path, Argument(help="Census or cell table: text, Excel, R, Parquet, GIS or AnnData.")
]
Out = Annotated[Path, Option(help="Folder for the table, the report and the store.")]
Niches = Annotated[
    int | None,
    Option(help="How many niches to find in tissue; 0 skips them. By default the cells decide."),
]
Seed = Annotated[int, Option(help="The same seed gives the same answer.")]


def panel(title: str) -> Callable[..., Any]:
    """Return a maker of flags that the help lists under a title."""
    return lambda help, *names, **more: Option(*names, help=help, rich_help_panel=title, **more)


_reading, _maps, _running = map(panel, ("Reading the table", "Covariate maps", "Running"))


@dataclass(frozen=True)
class Reading:
    """How to read the table. Each flag is the `read_pattern` argument of its name."""

    window: Annotated[
        tuple[float, float, float, float] | None,
        _reading(
            "The surveyed rectangle, or a file of its outline.", metavar="XMIN XMAX YMIN YMAX"
        ),
    ] = None
    window_file: Annotated[
        str | None, _reading("The plot's outline: a GIS or R file, WKT or vertices.")
    ] = None
    min_count: Annotated[int, _reading("Drop types with fewer points.")] = 1
    pool_rare: Annotated[str | None, _reading("Pool those types under this name instead.")] = None
    min_dbh: Annotated[str | None, _reading("Least diameter, or a table of one per species.")] = (
        None
    )
    min_dbh_column: Annotated[str | None, _reading("That table's column of diameters.")] = None
    where: Annotated[
        list[str] | None, _reading("Keep only matching rows.", metavar="COLUMN=VALUE")
    ] = None
    x: Annotated[str | None, _reading("The x column.")] = None
    y: Annotated[str | None, _reading("The y column.")] = None
    z: Annotated[str | None, _reading("The z column, for mixing in three dimensions.")] = None
    type: Annotated[
        list[str] | None, _reading("The species or cell type column; repeat it to join several.")
    ] = None
    status: Annotated[str | None, _reading("The status column; '' keeps the dead.")] = None
    tree: Annotated[str | None, _reading("The tree column; '' keeps every stem.")] = None
    dbh: Annotated[str | None, _reading("The diameter column.")] = None
    table: Annotated[str | None, _reading("The sheet, layer or R object.")] = None
    encoding: Annotated[str | None, _reading("The text encoding, such as cp1250.")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,")] = None
    sample: Annotated[
        str | None, _reading("The column of plots, images or censuses; '' takes all rows as one.")
    ] = None
    quadrat_size: Annotated[
        float | None, _reading("The side of the quadrats within which x and y were measured.")
    ] = None
    join: Annotated[
        str | None, _reading("A second table of the points, such as their types: a file or sheet.")
    ] = None
    join_on: Annotated[
        list[str] | None, _reading("Its identifier; repeatable.", metavar="COLUMN[=COLUMN]")
    ] = None
    project: Annotated[
        str | None, _reading("Project degrees to metres: utm, or a code such as EPSG:3067.")
    ] = None

    def pattern(self, file: Path, keep: list[str] | None = None) -> "Pattern":
        """Read the table, with any further columns to ``keep``."""
        return multigibbs.read_pattern(file, keep=keep, **self.arguments())

    def arguments(self) -> dict[str, Any]:
        """Return the reader's arguments."""
        arguments = asdict(self)
        del arguments["window_file"], arguments["min_dbh_column"]
        return arguments | {
            "window": self._window(),
            "where": self._where(),
            "min_dbh": self._min_dbh(),
        }

    def _window(self) -> Any:
        if self.window and self.window_file:
            raise InputError("Give --window or --window-file, not both.")
        return self.window or self.window_file

    def _where(self) -> dict[str, list[str]]:
        where: dict[str, list[str]] = {}
        for condition in self.where or ():
            column, equals, value = condition.partition("=")
            if not equals:
                raise InputError(f"--where takes COLUMN=VALUE, not {condition!r}.")
            where.setdefault(column, []).append(value)
        return where

    def _min_dbh(self) -> float | dict[str, float] | None:
        if self.min_dbh is None:
            return None
        if is_number(self.min_dbh):
            return float(self.min_dbh)
        from multigibbs.readers.least_diameters import read_min_dbh

        return read_min_dbh(self.min_dbh, self.min_dbh_column)


@dataclass(frozen=True)
class Maps:
    """Which covariate maps to use, and how to read them."""

    covariates: Annotated[
        list[Path] | None,
        _maps("A table, raster, matrix or R file, or for mixing a column; repeatable."),
    ] = None
    pca: Annotated[int | None, _maps("Use this many principal components of the numeric maps.")] = (
        None
    )
    slope: Annotated[bool, _maps("Add slope where there is an elevation map.")] = True
    fill_gaps: Annotated[
        bool, _maps("Fill missing cells from their neighbours.", "--fill-gaps")
    ] = False
    keep: Annotated[list[str] | None, _maps("Use only this map; repeatable.", "--map")] = None
    categorical: Annotated[
        list[str] | None, _maps("A map or column whose numbers are codes; repeatable.")
    ] = None
    cell_size: Annotated[
        float | None, _maps("Of the common grid; by default the coarsest map's.")
    ] = None
    map_anchor: Annotated[str | None, _maps("What the maps' x and y mark: centre or corner.")] = (
        None
    )
    map_table: Annotated[str | None, _maps("The maps' sheet or R object.")] = None
    map_x: Annotated[str | None, _maps("The maps' x column.")] = None
    map_y: Annotated[str | None, _maps("The maps' y column.")] = None
    map_rows: Annotated[
        str | None,
        _maps("Which way a bare matrix's rows run: north-south, south-north, west-east."),
    ] = None

    def columns(self) -> list[str]:
        """Return the covariates that name no file, and so should be columns of the table."""
        return [str(each) for each in self.covariates or () if not each.is_file()]

    def mark_codes(self, pattern: "Pattern") -> None:
        """Make categories of the pattern's columns that were named as holding codes."""
        import pandas as pd

        from multigibbs.readers.tables.values import labels

        for name in set(self.columns()).intersection(self.categorical or ()):
            pattern.columns[name] = pd.Categorical(labels(pattern.columns[name]).replace("", None))

    def without_columns(self) -> "Maps":
        """Return the flags that concern maps."""
        files = [each for each in self.covariates or () if each.is_file()]
        coded = [name for name in self.categorical or () if name not in self.columns()]
        return replace(self, covariates=files, categorical=coded)

    def read(self, window: "Window", reading: Reading) -> "xr.Dataset | None":
        """Read the maps, if any were given, with the table's encoding and decimal mark."""
        if not self.covariates:
            if self.pca is not None or self.keep or self.categorical:
                raise InputError(
                    "--pca, --map and --categorical need maps. Give them with --covariates."
                )
            return None
        return multigibbs.read_maps(
            self.covariates,
            window=window,
            pca=self.pca,
            slope=self.slope,
            fill_gaps=self.fill_gaps,
            keep=self.keep or None,
            categorical=self.categorical or (),
            cell_size=self.cell_size,
            anchor=self.map_anchor,
            table=self.map_table,
            x=self.map_x,
            y=self.map_y,
            rows=self.map_rows,
            encoding=reading.encoding,
            decimal=reading.decimal,
        )


@dataclass(frozen=True)
class Running:
    """Where the work runs, and where it is kept."""

    workers: Annotated[int | None, _running("Start this many worker processes.", min=1)] = None
    scheduler: Annotated[
        str | None,
        _running(
            "The address of a running Dask scheduler, or its scheduler file.",
            "--scheduler",
            "--scheduler-file",
        ),
    ] = None
    store: Annotated[str | None, _running("Keep the store at this path or URL, not in --out.")] = (
        None
    )
    overwrite: Annotated[bool, _running("Replace the run that is there.", "--overwrite")] = False
    quiet: Annotated[bool, _running("No progress bars.", "--quiet")] = False

    def output(self, folder: Path) -> "Output":
        """Claim the output folder, before any work."""
        from multigibbs.cli.output import Output

        return Output(folder, self.store, self.overwrite)

    @contextmanager
    def started(self, output: "Output | None") -> Iterator[dict[str, Any]]:
        """Start or join the cluster, and yield the arguments that every analysis takes."""
        from multigibbs.cli.cluster import cluster

        store = output.store if output else self.store
        awaited = output.awaiting_result() if output else nullcontext()
        with cluster(self.workers, self.scheduler), awaited:
            yield {"store": store, "overwrite": self.overwrite, "progress": not self.quiet}


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command for Typer, in which each dataclass argument is a flag per field."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    flags = [each for name, each in own.items() if name not in groups]
    for group in groups.values():
        flags += inspect.signature(group).parameters.values()

    @wraps(command)
    def gather_groups(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{each.name: given.pop(each.name) for each in fields(group)})
        command(**given)

    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flags])
    gather_groups.__signature__ = signature  # type: ignore[attr-defined]
    gather_groups.__annotations__ = {each.name: each.annotation for each in flags}
    return gather_groups


def is_number(word: str) -> bool:
    """Tell whether a word is a number."""
    try:
        float(word)
    except ValueError:
        return False
    return True
