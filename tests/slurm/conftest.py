from contextlib import suppress

import psutil
import pytest

from tests.running import wait_until


@pytest.fixture(autouse=True)
def no_worker_outlives_its_run(tmp_path):
    """A worker's command line names its keys, which are in the test's folder."""

    def workers():
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                command = " ".join(process.cmdline())
                is_worker = "dask_worker" in command or "multiprocessing" in command
                if is_worker and str(tmp_path) in command + process.cwd():
                    found.append(process)
        return found

    yield
    try:
        wait_until(lambda: not workers(), 20)
    finally:
        for process in workers():
            process.kill()
