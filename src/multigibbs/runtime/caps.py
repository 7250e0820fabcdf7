"""Limits on memory. This imports no library, so it works when one has failed to load."""

import sys


def memory_caps() -> dict[str, int]:
    """Return the bytes that ``ulimit`` allows this process, by flag. Only Linux enforces them."""
    if sys.platform != "linux":
        return {}
    import resource

    kinds = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}
    caps = {flag: resource.getrlimit(kind)[0] for flag, kind in kinds.items()}
    return {flag: cap for flag, cap in caps.items() if cap != resource.RLIM_INFINITY}
