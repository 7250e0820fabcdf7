"""A command's output folder."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from multigibbs.display.analysis import Analysis
from multigibbs.display.files import csv_text, write_text
from multigibbs.display.report import write_report
from multigibbs.display.summary import as_text
from multigibbs.errors import StoreError
from multigibbs.results.opening import STORE_NAME
from multigibbs.results.registry import ANALYSES
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.files import url_in_path
from multigibbs.runtime.store import Store

_REPORT = "report.html"
# What any analysis may have left in a folder.
_TABLES = tuple(dict.fromkeys(each.table_file for each in ANALYSES.values()))
_FURTHER = {name: file for each in ANALYSES.values() for name, file in each.further_files.items()}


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
        present = [n for n in (*_TABLES, _REPORT) if (self.folder / n).exists()]
        if present and not self.overwrite:
            try:
                Store.open(self.store)  # if there is one, it decides whether this is the same run
            except StoreError:
                raise self._occupied(
                    f"already holds {' and '.join(present)} of another run"
                ) from None

    @property
    def store(self) -> str:
        """The store's path or URL."""
        return self.elsewhere or str(self.folder / STORE_NAME)

    def write(self, analysis: Analysis, others: dict[str, pd.DataFrame] | None = None) -> None:
        """Write the tables, any ``others`` by file name and the report, and print the finding."""
        frames = {analysis.table_file: analysis.table(), **(others or {})}
        frames |= analysis.further_tables()
        for name, frame in frames.items():
            if not self.overwrite and not self._may_replace(name, frame):
                raise self._occupied(f"holds a {name} that was edited or is another run's")
        for name, frame in frames.items():
            text = csv_text(frame)
            if analysis.tables_vary:
                Store.open(self.store).write(_record_of(text.encode()), {})
            write_text(self.folder / name, text)
        if self.overwrite:
            ours = {*_TABLES, *filter(self._has_own_header, _FURTHER)}
            for stale in ours - set(frames):
                (self.folder / stale).unlink(missing_ok=True)
        write_report(analysis, self.folder / _REPORT)
        print(as_text(analysis), end="\n\n")
        if postscripts := analysis.postscripts():
            print("\n".join(postscripts), end="\n\n")
        print(f"Wrote {', '.join(frames)} and {_REPORT} in {self.folder}")

    def _may_replace(self, name: str, frame: pd.DataFrame) -> bool:
        """Accept this run's own table, also as an earlier release wrote it, with fewer columns."""
        path = self.folder / name
        if not path.exists():
            return True
        if name in _FURTHER and _FURTHER[name].replaceable and self._has_own_header(name):
            return True
        content = path.read_bytes()
        if Store.open(self.store).read_if_whole(_record_of(content)) is not None:
            return True
        columns = content.partition(b"\n")[0].count(b",") + 1
        return content == csv_text(frame.iloc[:, :columns]).encode()

    def _has_own_header(self, name: str) -> bool:
        path = self.folder / name
        return path.is_file() and path.read_bytes().startswith(_FURTHER[name].header)

    def _occupied(self, problem: str) -> StoreError:
        return StoreError(f"{self.folder} {problem}. Choose another --out, or add --overwrite.")


def _record_of(content: bytes) -> str:
    """Name the record that says that this run wrote a table."""
    return f"written-{fingerprint(np.frombuffer(content, np.uint8))}"
