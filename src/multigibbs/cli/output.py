"""A command's output folder."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from multigibbs.display.files import csv_text, write_text
from multigibbs.errors import StoreError
from multigibbs.results.base import Result
from multigibbs.results.opening import STORE_NAME
from multigibbs.runtime.store import Store

FIT_TABLE, ENVELOPE_TABLE, REPORT = "interactions.csv", "envelope_tests.csv", "report.html"


@dataclass(frozen=True)
class Output:
    """Where a run goes. Making one refuses a folder whose files belong to something else."""

    folder: Path
    table: str
    elsewhere: str | None
    overwrite: bool

    def __post_init__(self) -> None:
        if self.folder.exists() and not self.folder.is_dir():
            raise StoreError(f"{self.folder} is a file. Give --out a folder.")
        present = [n for n in (FIT_TABLE, ENVELOPE_TABLE, REPORT) if (self.folder / n).exists()]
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

    def write(self, result: Result, others: dict[str, pd.DataFrame] | None = None) -> None:
        """Write the table, any ``others`` by file name and the report, and print the finding."""
        frames = {self.table: result.to_frame(), **(others or {})}
        for name, frame in frames.items():
            path, text = self.folder / name, csv_text(frame)
            if not self.overwrite and path.exists() and path.read_bytes() != text.encode():
                raise self._occupied(f"holds a {name} that was edited or is another run's")
            write_text(path, text)
        if self.overwrite:
            for stale in {FIT_TABLE, ENVELOPE_TABLE} - {self.table}:
                (self.folder / stale).unlink(missing_ok=True)
        result.to_html(self.folder / REPORT)
        print(f"{result!r}\n\nWrote {', '.join(frames)} and {REPORT} in {self.folder}")

    def _occupied(self, problem: str) -> StoreError:
        return StoreError(f"{self.folder} {problem}. Choose another --out, or add --overwrite.")
