"""Which sources a study or a set of censuses has, and what to call each."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.facts import names_for

_PACKED = (".gz", ".bz2", ".xz", ".zip")
_HIDDEN = (".", "~$")  # what a file manager or an open spreadsheet leaves beside the files


def named_sources(source: Any) -> dict[str, Any]:
    """Name files by their stems, or by as much of their paths as tells them apart."""
    if isinstance(source, Mapping):
        names = list(names_for(source))
        sources = list(source.values())
    else:
        given = list(source) if isinstance(source, list | tuple | Iterator) else [source]
        sources = [file for each in given for file in _files_of(each)]
        paths = {n: Path(s) for n, s in enumerate(sources) if isinstance(s, str | os.PathLike)}
        of_files = dict(zip(paths, _names_of(list(paths.values())), strict=True))
        names = [of_files.get(n, f"table {n + 1}") for n in range(len(sources))]
    if not sources or len(set(names)) < len(names):
        raise InputError(
            "Give each source once, and at least one. Where files' names do not tell them apart, "
            "name them yourself: {'north': ..., 'south': ...}."
        )
    return dict(zip(names, sources, strict=True))


def _files_of(source: Any) -> list[Any]:
    """Return the files in a folder, if they are all of one kind. Any other source is itself."""
    if not isinstance(source, str | os.PathLike):
        return [source]
    folder = Path(source).expanduser()
    if not folder.is_dir() or folder.suffix == ".zarr":
        return [source]
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith(_HIDDEN))
    files = [path for path in entries if not path.is_dir()]
    kinds = Counter(path.name.removeprefix(stem_of(path.name)).lower() for path in files)
    if len(kinds) == 1:
        if inner := [path.name for path in entries if path.is_dir()]:
            announce(f"Only the files of {folder} are read, and not its folders: {some_of(inner)}.")
        return files
    if not files:
        raise InputError(
            f"The folder {folder} holds no file. If its tables are in folders of their own, name "
            f"them, as in {folder / '*' / 'cells.csv'}."
        )
    listed = some_of(f"{count} {kind or 'with no suffix'}" for kind, count in kinds.most_common())
    raise InputError(
        f"The folder {folder} holds several kinds of file: {listed}. Name those that hold the "
        f"points, as in {folder / ('*' + kinds.most_common(1)[0][0])}, or in Python as a list."
    )


def stem_of(file: str) -> str:
    """Return a file's name without its suffix, or without two if it is compressed."""
    path = Path(file)
    return Path(path.stem).stem if path.suffix.lower() in _PACKED else path.stem


def _names_of(paths: list[Path]) -> list[str]:
    stems = [stem_of(path.name) for path in paths]
    with_folders = ["/".join(path.parts[-2:]) for path in paths]
    for names in (stems, with_folders):
        if len(set(names)) == len(paths):
            return names
    from_the_end = zip_longest(*(reversed(path.absolute().parts) for path in paths), fillvalue="")
    differing = [level for level in from_the_end if len(set(level)) > 1][::-1]
    return ["/".join(filter(None, (level[n] for level in differing))) for n in range(len(paths))]
