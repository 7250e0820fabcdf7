"""Every analysis. `open_result`, the plots and the output folder all read this."""

from typing import get_args

from multigibbs.results.change import ChangeResult
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult
from multigibbs.results.mixing import MixingResult
from multigibbs.results.study import StudyResult

AnyResult = FitResult | EnvelopeResult | MixingResult | StudyResult | ChangeResult  # the one list

ANALYSES = {kind: kind._analysis for kind in get_args(AnyResult)}
