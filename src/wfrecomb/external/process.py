"""A simulator in a process of its own, which answers call after call in plain text."""

import os
import re
import selectors
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from wfrecomb.external.call import Call
from wfrecomb.external.program import Program
from wfrecomb.external.serve import MATING, Fault, from_digits, wrong_shape
from wfrecomb.external.simulator import Simulator
from wfrecomb.model import Array

_KEEPER = Path(__file__).with_name("keeper.py")
_CHUNK = 2**16
_MOST_BYTES_AN_ALLELE = 100  # twice too many rows, well padded, still get their own message
_END = re.compile(rb"^[ \t]*end[ \t\r]*\n", re.MULTILINE)
_ALLELES = re.compile(rb"(?:\s*-?\d{1,18}(?!\S))*+\s*")
_FORM = "An answer is N lines of alleles and the line `end`"


def _parsed(text: bytes, N: int, sites: int) -> Array:
    if (genomes := from_digits(text, N, sites)) is not None:
        return np.asarray(genomes)
    if text.startswith(b"fault "):
        raise Fault(text[6:].decode(errors="replace").strip())
    _check_lines(text)
    rows = [row for line in text.splitlines() if (row := line.split())]
    widths = {len(row) for row in rows} or {sites}
    if len(widths) > 1:
        raise Fault(f"wrote lines of {min(widths)} to {max(widths)} alleles, for {sites} sites")
    if not rows or widths != {sites}:
        raise wrong_shape((len(rows), *widths), N, sites)
    return np.array(rows).astype(np.int64)


def _check_lines(text: bytes) -> None:
    if not _ALLELES.fullmatch(text):
        line = next(line for line in text.splitlines() if not _ALLELES.fullmatch(line))
        raise Fault(
            f"wrote {line[:80].decode(errors='replace')!r} to stdout. {_FORM}. Print anything "
            "else to stderr"
        )


class Process(Simulator):
    """It starts at the first call, and again after a fault or for another mating."""

    def __init__(self, program: Program, timeout: float) -> None:
        super().__init__(program.name, timeout)
        self._program = program
        self._process: subprocess.Popen[bytes] | None = None
        self._unread, self._mating = b"", ""

    def _start(self) -> "subprocess.Popen[bytes]":
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", str(_KEEPER), str(os.getpid()), *self._program.command()]
        folder, variables = self._program.folder, os.environ | {MATING: self._mating}
        try:
            # In a group of its own, the keeper survives what kills ours, and can clear up.
            process = subprocess.Popen(
                command, 0, None, pipe, pipe, pipe, cwd=folder, env=variables, process_group=0
            )
        except OSError as error:
            raise Fault(f"could not be started: {error}") from None
        for stream in process.stdin, process.stdout, process.stderr:
            assert stream
            os.set_blocking(stream.fileno(), False)
        return process

    def _answer(self, call: Call) -> Array:
        if (mating := call.mating) != self._mating:
            self.close()
            self._mating = mating
        self._process = self._process or self._start()
        text = self._exchange(self._process, call)
        return _parsed(text, call.size, call.founders.shape[1])

    def _exchange(self, process: "subprocess.Popen[bytes]", call: Call) -> bytes:
        """Write and read at once, so that no full pipe can stop either side."""
        assert process.stdin and process.stdout and process.stderr
        request, text, searched = memoryview(call.request()), bytearray(self._unread), 0
        rows = max([len(call.founders), *call.keywords.get("sizes", {}).values()])
        deadline = time.monotonic() + self.timeout
        with selectors.PollSelector() as pipes:
            pipes.register(process.stdin, selectors.EVENT_WRITE)
            pipes.register(process.stdout, selectors.EVENT_READ)
            pipes.register(process.stderr, selectors.EVENT_READ)
            while not (end := _END.search(text, searched)):
                searched = max(len(text) - 80, 0)
                if len(text) > _CHUNK + _MOST_BYTES_AN_ALLELE * rows * call.founders.shape[1]:
                    _check_lines(bytes(text[:_CHUNK]))
                    raise Fault(f"wrote far more than {call.size} genomes. {_FORM}")
                if (left := deadline - time.monotonic()) <= 0:
                    _check_lines(bytes(text))
                    raise self._hung(f". {_FORM}, flushed" * (self._program.function is None))
                for key, _ in pipes.select(min(left, 60)):
                    if key.fileobj is process.stdin:
                        try:
                            request = request[os.write(key.fd, request[:_CHUNK]) :]
                        except BrokenPipeError:
                            request = request[:0]
                        if not request:
                            pipes.unregister(process.stdin)
                    elif not (data := os.read(key.fd, _CHUNK)):
                        if key.fileobj is process.stdout:
                            raise self._ended(process, bytes(text))
                        pipes.unregister(key.fileobj)
                    elif key.fileobj is process.stdout:
                        text += data
                    else:
                        self._heard(data.decode(errors="replace"))
        self._unread = bytes(text[end.end() :])
        if request and not text.startswith(b"fault "):
            raise Fault("answered before it had read the whole call")
        return bytes(text[: end.start()])

    def _ended(self, process: "subprocess.Popen[bytes]", text: bytes = b"") -> Fault:
        assert process.stderr
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)
        self._heard((process.stderr.read() or b"").decode(errors="replace"))
        if (status := process.returncode) is None:
            return Fault("closed its stdout before it had answered")
        if status < 0:
            return Fault(f"crashed: {signal.strsignal(-status)} (signal {-status})")
        if status or self._program.function:
            return Fault(f"exited with status {status} before it had answered")
        _check_lines(text)
        return Fault(f"exited too early. {_FORM}, and it must answer until its input ends")

    def close(self) -> None:
        """The end of its input asks it to stop. What has not stopped a moment later is killed."""
        process, self._process, self._unread = self._process, None, b""
        if process is None:
            return
        assert process.stdin and process.stdout and process.stderr
        process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(1)
        process.terminate()
        process.wait()
        process.stdout.close()
        process.stderr.close()
