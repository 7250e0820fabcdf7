"""A store's header, and which of the files in a store are the package's own."""

import json
import re
from collections.abc import Collection
from typing import Any

from multigibbs.errors import StoreError
from multigibbs.runtime.files import PARTIAL, Files

FORMAT_VERSION = 2
HEADER = "zarr.json"
RECORDS = "records"
RESULT = "result"
SUFFIX = ".record"

Header = dict[str, Any]

_ZARR_FILE = r"(zarr\.json|c([./]\d+)*|(zarr|c|\d+)\.[0-9a-f]{32}\.partial)"
_RECORD = re.compile(
    rf"{RECORDS}/(?P<run>[0-9a-f]{{32}})/(pattern-\d+/)?[\w.-]+{re.escape(SUFFIX)}{PARTIAL}"
)
_FIRST_FORMAT_NAME = (
    r"(design|pilot|fit|scores|result-complete|(block|null|type|control)-\d+|refit-[0-9a-f]{16}"
    r"|path-(all|\d+)-\d+|scratch-(tile|rows|model|band|scores|inputs)[\w-]*)"
)
_FIRST_FORMAT = re.compile(
    rf"control-\d+/zarr\.json|(control-\d+/)?{RECORDS}/"
    rf"(zarr\.json|{_FIRST_FORMAT_NAME}/{_ZARR_FILE})"
)
_RESULT_FILE = re.compile(rf"{RESULT}/(zarr\.json|(?P<variable>\w+)/{_ZARR_FILE}){PARTIAL}")


def read_header(files: Files) -> Header | None:
    """Return the format version, run and identity of the store there, if there is one."""
    header = _attributes(files).get("multigibbs")
    if header is None:
        return None
    if not isinstance(header, dict) or not isinstance(header.get("format_version"), int):
        raise _damaged(files)
    if header["format_version"] > FORMAT_VERSION:
        raise StoreError(
            f"{files.location} has format version {header['format_version']}, and this release "
            f"reads up to {FORMAT_VERSION}. Upgrade multigibbs."
        )
    if not {"run_id", "identity"} <= header.keys():
        raise _damaged(files)
    return header


def write_header(files: Files, header: Header) -> None:
    """Hand the store to a run, in one step. Other attributes of the root group stay."""
    attributes = {**_attributes(files), "multigibbs": header}
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    files.put(HEADER, [json.dumps(root, indent=2).encode()])


def _attributes(files: Files) -> dict[str, Any]:
    content = files.get(HEADER)
    # A crash can leave the file empty. If it is all that there is, no run had got under way.
    if content is None or not (content or holds_anything(files)):
        return {}
    try:
        return dict(json.loads(content).get("attributes", {}))
    except (AttributeError, TypeError, ValueError) as error:
        raise _damaged(files) from error


def _damaged(files: Files) -> StoreError:
    return StoreError(
        f"Cannot read the store {files.location}: its {HEADER} is damaged. Restore that file, "
        "delete the store, or choose another place."
    )


def holds_anything(files: Files) -> bool:
    """Tell whether a place with no header has files, beside a header that was never finished."""
    return not all(re.fullmatch(rf"zarr\.json{PARTIAL}", name) for name in files.top_level())


def records_of_other_runs(files: Files, run_id: str) -> list[str]:
    """List the records of every run but one."""
    found = filter(None, map(_RECORD.fullmatch, files.under(RECORDS)))
    return [match.string for match in found if match["run"] != run_id]


def first_format_files(files: Files) -> list[str]:
    """List the records of format version 1, with those of its negative controls."""
    controls = [name for name in files.top_level() if re.fullmatch(r"control-\d+", name)]
    paths = [path for folder in (RECORDS, *controls) for path in files.under(folder)]
    return list(filter(_FIRST_FORMAT.fullmatch, paths))


def result_files(files: Files, variables: Collection[str] | None) -> list[str]:
    """List the files of the result's group and of some of its ``variables``, or of all."""
    return [
        match.string
        for match in filter(None, map(_RESULT_FILE.fullmatch, files.under(RESULT)))
        if variables is None or match["variable"] is None or match["variable"] in variables
    ]
