"""A command's output folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from multigibbs.cli.typed import typed_command
from multigibbs.display.analysis import Analysis
from multigibbs.display.files import csv_text, write_text
from multigibbs.display.report import write_report
from multigibbs.display.summary import as_text
from multigibbs.errors import StoreError
from multigibbs.results.opening import STORE_NAME
from multigibbs.results.registry import ANALYSES
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.files import url_in_path
from multigibbs.runtime.runs import on_start
from multigibbs.runtime.store import Store
from multigibbs.studies.memory import with_room_for_tables

_REPORT = "report.html"
# What any analysis may have left in a folder.
_TABLES = {each.table_file: each.table_header for each in ANALYSES.values()}
_WRITTEN = "written-"  # the records that name a table as this run's
_REPLACED = "replaced-"  # and as one that --overwrite gave it leave to replace
_FURTHER = {name: file for each in ANALYSES.values() for name, file in each.further_files.items()}
_HEADERS = _TABLES | {name: file.header for name, file in _FURTHER.items()}


@dataclass(frozen=True)
class Output:
    """Where a run goes. Making one refuses a folder whose files belong to something else."""

    folder: Path
    elsewhere: str | None
    overwrite: bool

    def __post_init__(self) -> None:
        if url := url_in_path(self.folder):
            raise StoreError(
                f"--out is a local folder, for the tables and the report. To keep the run at "
                f"{url}, give --out a folder and add --store {url}."
            )
        if self.folder.exists() and not self.folder.is_dir():
            raise StoreError(f"{self.folder} is a file. Give --out a folder.")
        present = [n for n in (*_TABLES, _REPORT) if self._holds(n)]
        # If there is a store, it decides whether this is the same run.
        if present and not self.overwrite and not Store.exists(self.store):
            raise self._occupied(f"already holds {' and '.join(present)} of another run")

    @property
    def store(self) -> str:
        """The store's path or URL."""
        return self.elsewhere or str(self.folder / STORE_NAME)

    @contextmanager
    def awaiting_result(self) -> Iterator[None]:
        """Enclose the analysis whose result is to be written here."""
        with with_room_for_tables(), on_start(self._note_old_tables):
            yield

    def write(self, analysis: Analysis, others: dict[str, pd.DataFrame] | None = None) -> None:
        """Write the tables, any ``others`` by file name and the report, and print the finding."""
        frames = {analysis.table_file: analysis.table(), **(others or {})}
        frames |= analysis.further_tables()
        store = Store.open(self.store)
        leave = store.names((_REPLACED, _WRITTEN))
        replaced = {
            name
            for name, content in self._old_tables().items()
            if self.overwrite
            or _record_of(content, _REPLACED) in leave
            or _record_of(content, _WRITTEN) in leave
        }
        for name, frame in frames.items():
            if not (self.overwrite or name in replaced or self._may_replace(name, frame)):
                raise self._occupied(f"holds a {name} that was edited or is another run's")
        for name, frame in frames.items():
            text = csv_text(frame)
            if analysis.tables_vary:
                store.write(_record_of(text.encode(), _WRITTEN), {})
            write_text(self.folder / name, text)
        for stale in replaced - set(frames):
            (self.folder / stale).unlink(missing_ok=True)
        store.delete(_REPLACED)
        write_report(analysis, self.folder / _REPORT, typed_command())
        print(as_text(analysis), end="\n\n")
        if postscripts := analysis.postscripts():
            print("\n".join(postscripts), end="\n\n")
        print(f"Wrote {', '.join(frames)} and {_REPORT} in {self.folder}")

    def _note_old_tables(self) -> None:
        """Keep the leave that --overwrite gives in the store, for whichever command finishes."""
        if self.overwrite:
            store = Store.open(self.store)
            for content in self._old_tables().values():
                store.write(_record_of(content, _REPLACED), {})

    def _old_tables(self) -> dict[str, bytes]:
        """Read the tables that any analysis has left in the folder, by file name."""
        found = {}
        for name in filter(self._holds, _HEADERS):
            with suppress(FileNotFoundError):
                found[name] = (self.folder / name).read_bytes()
        return found

    def _holds(self, name: str) -> bool:
        """Tell whether the folder has a file of this name that begins as ours does."""
        header = _HEADERS.get(name, b"")
        with (
            suppress(FileNotFoundError, IsADirectoryError),
            (self.folder / name).open("rb") as file,
        ):
            return file.read(len(header)) == header
        return False

    def _may_replace(self, name: str, frame: pd.DataFrame) -> bool:
        """Accept this run's own table, also as an earlier release wrote it, with fewer columns."""
        path = self.folder / name
        if not path.exists():
            return True
        content = path.read_bytes()
        further = _FURTHER.get(name)
        if further and further.replaceable and content.startswith(further.header):
            return True
        columns = content.partition(b"\n")[0].count(b",") + 1
        return content == csv_text(frame.iloc[:, :columns]).encode()

    def _occupied(self, problem: str) -> StoreError:
        return StoreError(f"{self.folder} {problem}. Choose another --out, or add --overwrite.")


def _record_of(content: bytes, kind: str) -> str:
    """Name the empty record that stands for a table."""
    return kind + fingerprint(np.frombuffer(content, np.uint8))
