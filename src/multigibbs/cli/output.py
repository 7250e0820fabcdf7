"""A command's output folder."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from multigibbs.display.axes import about_the_traits
from multigibbs.display.files import csv_text, write_text
from multigibbs.display.report import write_report
from multigibbs.display.tables import axis_table
from multigibbs.errors import StoreError
from multigibbs.results.base import Result
from multigibbs.results.opening import STORE_NAME
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.files import url_in_path
from multigibbs.runtime.store import Store
from multigibbs.schema.fit import axis_count
from multigibbs.schema.study import is_study

FIT_TABLE, ENVELOPE_TABLE, REPORT = "interactions.csv", "envelope_tests.csv", "report.html"
_AXES, _TRAITS = "axes.csv", "axis_traits.csv"
DIFFERENCES, UNITS = "differences.csv", "units.csv"
# How those begin, which tells them from a user's own files of the same names.
_OWN_HEADERS = {
    _AXES: b"type,axis_1,",
    _TRAITS: b"trait,axis,association,p_value,q_value,kind,",
    DIFFERENCES: b"type_a,type_b,selected,sign,",
    UNITS: b"unit,group,type_a,type_b,",
}


@dataclass(frozen=True)
class Output:
    """Where a run goes. Making one refuses a folder whose files belong to something else."""

    folder: Path
    table: str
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

    def write(
        self,
        result: Result,
        others: dict[str, pd.DataFrame] | None = None,
        traits: pd.DataFrame | None = None,
    ) -> None:
        """Write the tables, any ``others`` by file name and the report, and print the finding."""
        frames, summary = {self.table: result.to_frame(), **(others or {})}, [repr(result)]
        if axis_count(result.dataset):
            frames[_AXES] = axis_table(result.dataset).reset_index()
        if traits is not None:
            frames[_TRAITS] = traits
            summary.append("\n".join(about_the_traits(traits, result.settings["fdr"])))
        for name, frame in frames.items():
            if not self.overwrite and not self._may_replace(name, frame):
                raise self._occupied(f"holds a {name} that was edited or is another run's")
        for name, frame in frames.items():
            text = csv_text(frame)
            if is_study(result.dataset):  # whose tables change with the groups, in the same run
                Store.open(self.store).write(_record_of(text.encode()), {})
            write_text(self.folder / name, text)
        if self.overwrite:
            ours = {FIT_TABLE, ENVELOPE_TABLE, *filter(self._has_own_header, _OWN_HEADERS)}
            for stale in ours - set(frames):
                (self.folder / stale).unlink(missing_ok=True)
        write_report(result.dataset, self.folder / REPORT, traits)
        print(*summary, f"Wrote {', '.join(frames)} and {REPORT} in {self.folder}", sep="\n\n")

    def _may_replace(self, name: str, frame: pd.DataFrame) -> bool:
        """Accept this run's own table, also as an earlier release wrote it, with fewer columns."""
        path = self.folder / name
        # Other traits may be tried without fitting again.
        if not path.exists() or (name == _TRAITS and self._has_own_header(name)):
            return True
        content = path.read_bytes()
        if Store.open(self.store).read_if_whole(_record_of(content)) is not None:
            return True
        columns = content.partition(b"\n")[0].count(b",") + 1
        return content == csv_text(frame.iloc[:, :columns]).encode()

    def _has_own_header(self, name: str) -> bool:
        path = self.folder / name
        return path.is_file() and path.read_bytes().startswith(_OWN_HEADERS[name])

    def _occupied(self, problem: str) -> StoreError:
        return StoreError(f"{self.folder} {problem}. Choose another --out, or add --overwrite.")


def _record_of(content: bytes) -> str:
    """Name the record that says that this run wrote a table."""
    return f"written-{fingerprint(np.frombuffer(content, np.uint8))}"
