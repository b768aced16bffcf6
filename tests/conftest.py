import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

# Two test workers share the cores; threads inside BLAS would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules are imported, so that the cases would depend
# on the order of the tests. It has no setting for that; hence its version is pinned.
providers.is_local_module_file = lambda path: False


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings (../shared/data) are absent")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Runs the installed `kinelet` command as a user would."""

    def run(*arguments, **options):
        command = [Path(sys.executable).with_name("kinelet"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, **options)

    return run
