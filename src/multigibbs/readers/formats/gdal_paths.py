"""Paths that GDAL and its wrappers take for a file's, and not for an archive's or an address."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_STAND_IN = "stand_in"
# Marks of a member of an archive or the parts of an address, and bytes that are not UTF-8.
_SPECIAL = re.compile(r"[!;?{}\x00-\x1f\ud800-\udfff]")


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """Give an absolute path of a file, or of its `stand_in` if that path would be misread."""
    if _SPECIAL.search(str(path.absolute())):
        with stand_in(path) as other:
            yield other
    else:
        yield path.absolute()


@contextmanager
def stand_in(path: Path, content: bytes | None = None) -> Iterator[Path]:
    """Give a temporary link to a file, or another ``content``, with the file's sidecars by it."""
    suffixes = path.suffixes[-2:] if path.suffix.lower() == ".zip" else path.suffixes[-1:]
    stem = path.name.removesuffix("".join(suffixes))
    with tempfile.TemporaryDirectory() as folder:
        other = Path(folder, _STAND_IN + path.name.removeprefix(stem))
        for part in path.absolute().parent.iterdir():
            is_sidecar = part.name.startswith(f"{stem}.") and part.name != path.name
            if is_sidecar and part.is_file():
                _link(part, Path(folder, _STAND_IN + part.name.removeprefix(stem)))
        if content is None:
            _link(path.absolute(), other)
        else:
            other.write_bytes(content)
        yield other


def _link(original: Path, link: Path) -> None:
    try:
        link.symlink_to(original)
    except OSError:  # Windows lets few users make links
        shutil.copyfile(original, link)
