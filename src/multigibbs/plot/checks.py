"""Whether a plot was given the kind of result that it draws."""

from multigibbs.display.analysis import Analysis
from multigibbs.errors import InputError
from multigibbs.results.base import Result, analysis_of
from multigibbs.results.registry import ANALYSES


def checked(result: object, *kinds: type[Result]) -> Analysis:
    """Return the result as it is presented, if it is one of these ``kinds``; by default any."""
    wanted = kinds or tuple(ANALYSES)
    if not isinstance(result, wanted):
        makers = " or ".join(ANALYSES[kind].function for kind in wanted)
        raise InputError(f"Expected the result of {makers}, not a {type(result).__name__}.")
    return analysis_of(result)
