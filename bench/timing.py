"""The one stopwatch, for Kinelet, its first release and its peers.

A child's peak memory starts from its parent's, so whoever measures it should stay small.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

Work = Callable[[], object]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
ENVIRONMENT = _ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


class Program(NamedTuple):
    """A command, which runs on one thread."""

    command: Sequence[object]
    environment: Mapping[str, str] = {}

    def given(self, *arguments: object) -> "Program":
        return Program([*self.command, *arguments], self.environment)

    def start(self, stdout: int) -> "subprocess.Popen[str]":
        environment = {**os.environ, **ENVIRONMENT, **self.environment}
        command = list(map(str, self.command))
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, text=True, env=environment)

    def run(self, *arguments: object) -> Cost:
        start_s = time.perf_counter()
        return _ended(self.given(*arguments).start(subprocess.DEVNULL), start_s)


KINELET = Program([Path(sys.executable).with_name("kinelet")])
PEERS = Program([".venv-bench/bin/python", "-m", "bench.peers"])


def _ended(child: "subprocess.Popen[str]", start_s: float) -> Cost:
    with child:
        child.stdin.close()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(child.args)} failed")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start_s, usage.ru_maxrss * 1024 / 1e6)


def cpu_s(work: Work) -> float:
    start_s = time.process_time()
    work()
    return time.process_time() - start_s


def serve(work: Work) -> None:
    """For each line of input, does the work and prints its CPU time."""
    for _ in sys.stdin:
        with redirect_stdout(sys.stderr):
            taken_s = cpu_s(work)
        print(taken_s, flush=True)


def in_turns(servers: Sequence[Program], rounds: int) -> list[Cost]:
    """Each one's least time. They take turns, so that a busy spell of the machine slows them alike.

    One more round comes first and does not count, since a peer may compile in it.
    """

    def turn_s(child: "subprocess.Popen[str]") -> float:
        print(file=child.stdin, flush=True)
        return float(child.stdout.readline() or "nan")

    start_s, children = time.perf_counter(), [server.start(subprocess.PIPE) for server in servers]
    times_s = [[turn_s(child) for child in children] for _ in range(1 + rounds)][1:]
    least_s = map(min, zip(*times_s, strict=True))
    return [_ended(child, start_s)._replace(cpu_s=it) for child, it in zip(children, least_s, strict=True)]
