"""``multigibbs change``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import multigibbs
from multigibbs.cli.flags import Maps, Out, Reading, Running, Seed, is_number, panel
from multigibbs.errors import InputError

_censuses = panel("Censuses")


@dataclass(frozen=True)
class CensusReading(Reading):
    """How to read censuses. Each flag is the `read_censuses` argument of its name."""

    census: Annotated[str | None, _censuses("The column that tells censuses apart.")] = None
    dates: Annotated[
        list[str] | None,
        _censuses("The column of dates, or each census's year.", metavar="COLUMN | YEAR..."),
    ] = None
    dbh_unit: Annotated[str | None, _censuses("The diameters' unit: mm, cm, m or in.")] = None
    tree: Annotated[
        str | None, _censuses("The column of trees' identifiers; '' matches by place and species.")
    ] = None
    status: Annotated[str | None, _censuses("The column that says alive or dead.")] = None
    z: Annotated[str | None, Option(hidden=True)] = None

    def arguments(self) -> dict[str, Any]:
        """Return the reader's arguments."""
        arguments = super().arguments()
        if arguments.pop("z"):
            raise InputError("Change is analysed in a plane. Leave out --z.")
        return arguments | {"dates": self._dates()}

    def _dates(self) -> str | list[float] | None:
        if not self.dates:
            return None
        if all(map(is_number, self.dates)):
            return [float(year) for year in self.dates]
        if len(self.dates) > 1:
            raise InputError("--dates takes one column, or a year for each census.")
        return self.dates[0]


def change(
    files: Annotated[
        list[Path],
        Argument(
            help="A file for each census, their folder, or one table of them all.",
            metavar="FILE...",
        ),
    ],
    out: Out,
    scale: Annotated[
        float | None, Option(help="How far a neighbour's influence reaches; by default 3 m.")
    ] = None,
    fdr: Annotated[float, Option(help="The false discovery rate.")] = 0.10,
    negative_control: Annotated[
        bool, Option("--negative-control", help="Fit again with the neighbours shifted.")
    ] = False,
    seed: Seed = 0,
    *,
    reading: CensusReading,
    maps: Maps,
    running: Running,
) -> None:
    """Find how neighbours, and a tree's own kind, affect death and growth between censuses."""
    from multigibbs.results.base import analysis_of

    output = running.output(out)
    censuses = multigibbs.read_censuses(files, **reading.arguments())
    grid = maps.read(censuses.pattern.window, reading)
    with running.started(output) as arguments:
        result = multigibbs.fit_change(
            censuses,
            scale=scale,
            covariates=grid,
            fdr=fdr,
            negative_control=negative_control,
            seed=seed,
            **arguments,
        )
    output.write(analysis_of(result))
