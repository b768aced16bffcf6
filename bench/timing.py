"""The one stopwatch, for Kinelet and its peers."""

import time
from collections.abc import Callable


def best_cpu_s(work: Callable[[], object], repeats: int) -> float:
    """The least of several runs, so that compiling at first use counts for nobody."""

    def once_s() -> float:
        start_s = time.process_time()
        work()
        return time.process_time() - start_s

    return min(once_s() for _ in range(repeats))
