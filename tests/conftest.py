import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

# Two test processes share two cores; BLAS threads would only fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector the many objects that the imports made."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_sessionfinish():
    gc.freeze()  # Otherwise pytest collects five times over before it exits.


@pytest.fixture
def persuade(capfd, monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder. Returns the exit status, stdout and stderr."""
    from persuasion_dsl.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(main, "prepare_terminal", lambda: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["persuade", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main.main()
        return stop.value.code, *capfd.readouterr()

    return run
