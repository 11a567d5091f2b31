"""Dask on loopback, for tests."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import dask
from distributed import LocalCluster

from tests.running import contents, samples_computed
from wfrecomb.config.cluster import Cluster
from wfrecomb.execution.execute import execute, execute_here
from wfrecomb.execution.packing import pack
from wfrecomb.store.journal import Journal


def run_on(plan, folder, threads=2, **cluster):
    for part in range(plan.sweep.jobs):
        execute(plan, folder / "work", part, Cluster(**cluster), threads, folder)


def assert_complete(plan, folder):
    """The journal in `work` has each sample once, and gives the store of a plain loop."""
    pack(plan, execute_here(plan, folder / "plain"), folder / "expected")
    pack(plan, Journal(folder / "work"), folder / "found")
    assert contents(folder / "found") == contents(folder / "expected")
    assert samples_computed(folder / "work") == samples_computed(folder / "plain")


@contextmanager
def in_this_process(workers, threads=1, memory=0):
    """A user's own cluster, whose workers see a test's patches."""
    # Dask's profiler reads the frames of running threads, which can crash Python 3.11.
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=False,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=memory,
        ) as cluster,
    ):
        yield cluster


class DaskProcesses:
    """A scheduler and its workers, which meet through scheduler.json in `folder`."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", self.folder / "scheduler.json"]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def scheduler(self):
        return self._start("scheduler", "--port", "0")

    def worker(self, *arguments):
        return self._start("worker", "--nthreads", "1", "--no-nanny", *arguments)

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


@contextmanager
def link_to(address, bytes_a_second):
    """A slow way to a scheduler. Yields its address, and the bytes that have crossed each way."""
    port, crossed, sockets = int(address.rpartition(":")[2]), {"up": 0, "down": 0}, []

    def carry(source, sink, way):
        with suppress(OSError):
            while data := source.recv(2**16):
                crossed[way] += len(data)
                time.sleep(len(data) / bytes_a_second)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def serve():
        with suppress(OSError):
            while True:
                near, far = server.accept()[0], socket.create_connection(("127.0.0.1", port))
                sockets.extend([near, far])
                for ends in ((near, far, "up"), (far, near, "down")):
                    threading.Thread(target=carry, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        try:
            yield f"tcp://127.0.0.1:{server.getsockname()[1]}", crossed
        finally:
            server.shutdown(socket.SHUT_RDWR)
            for each in sockets:
                each.close()
