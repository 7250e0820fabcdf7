import pytest

from multigibbs.runtime.seeds import stream, streams


@pytest.mark.parametrize("seed", [0, 7, 2**32, 2**128 - 1, 2**128, 3**200])
def test_streams_made_together_are_numpy_s_own(seed):
    for kind, numbers in ((0, range(5)), (306, range(998, 1003)), (1, range(2**32 - 2, 2**32))):
        together = [rng.bit_generator.state for rng in streams(seed, "null", kind, numbers)]
        assert together == [stream(seed, "null", kind, n).bit_generator.state for n in numbers]
