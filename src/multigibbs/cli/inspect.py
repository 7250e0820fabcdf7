"""``multigibbs inspect``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from multigibbs.cli.flags import File, Maps, Reading
from multigibbs.errors import InputError, some_of

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def inspect(
    file: File,
    plot: Annotated[
        Path | None,
        Option(help="Draw the points in the window: a PNG, PDF or SVG file.", metavar="FILE"),
    ] = None,
    *,
    reading: Reading,
    maps: Maps,
) -> None:
    """Show what is read from a table and any maps, what is dropped and why."""
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot takes a file that ends in {some_of(_PICTURES)}, not {plot.name}.")
    from multigibbs.cli.inspect_pattern import show_pattern

    pattern = reading.pattern(file)
    show_pattern(pattern)
    if plot is not None:
        from multigibbs.display.files import write_bytes
        from multigibbs.display.map_plots import picture_of_pattern

        write_bytes(plot, picture_of_pattern(pattern, plot.suffix[1:].lower()))
        print(f"Drew the points in {plot}")
    if (covariates := maps.read(pattern.window, reading)) is not None:
        from multigibbs.cli.inspect_maps import show_maps

        show_maps(covariates, pattern)
