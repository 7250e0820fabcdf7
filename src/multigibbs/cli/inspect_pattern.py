"""What ``inspect`` says of a table."""

import numpy as np

from multigibbs.errors import some_of
from multigibbs.geometry.pattern import Pattern, has_guessed_window
from multigibbs.readers.points.source_record import FIRST_LINES, UNUSED


def show_pattern(pattern: Pattern) -> None:
    """Print how a table was read, and what came of it."""
    window = f"{pattern.window} (guessed)" if has_guessed_window(pattern) else str(pattern.window)
    source = {**pattern.source, "window": window}
    unused = source.pop(UNUSED, {})
    first_lines = source.pop(FIRST_LINES, {})
    if unused:
        source["not used"] = some_of((f"{name} ({role}?)" for name, role in unused.items()), 30)
    for key, value in source.items():
        print(f"{key + ':':<14} {value}")
    print(f"\nKept {len(pattern):,} points of {len(pattern.type_names):,} types.")
    for reason, count in pattern.dropped.items():
        print(f"Dropped {count:,}: {reason}. The first is on line {first_lines[reason]}.")
    for axis, values in (("x", pattern.x), ("y", pattern.y), ("z", pattern.z)):
        if values is not None:
            print(f"{axis}: {values.min():.10g} to {values.max():.10g}, mean {values.mean():.10g}")
    order = np.argsort(-pattern.counts, kind="stable")
    print(
        "Types:", some_of((f"{pattern.type_names[n]} ({pattern.counts[n]:,})" for n in order), 40)
    )
