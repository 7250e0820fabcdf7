"""A cache of kernels that is full or damaged costs only the time to compile."""

import errno
import types

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from multigibbs.runtime import jit


def doubled(number):
    return 2 * number


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Make the kernel as a new process would, with its cache in tmp_path."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setitem(jit._digests, __name__, "test")
    return lambda: jit.kernel(types.FunctionType(doubled.__code__, globals()), allocates=False)


def was_loaded(kernel):
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


HARMS = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[:-20],
    "zeroed within": lambda content: content[:100] + bytes(400) + content[500:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_file_is_compiled_again_and_mended(new_kernel, tmp_path, suffix, harm):
    assert not was_loaded(new_kernel())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(HARMS[harm](path.read_bytes()))
    assert not was_loaded(new_kernel())
    assert was_loaded(new_kernel())


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EACCES])
def test_a_kernel_that_cannot_be_kept_runs_and_is_never_taken_for_another(
    new_kernel, tmp_path, monkeypatch, code
):
    def fail(*arguments):
        raise OSError(code, "refused")

    new_kernel()(0.5)
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()  # so the next entry is given the file that the one for floats still has
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", fail)
    for _ in range(2):
        assert not was_loaded(new_kernel())
