"""Start the jobs of a local run as forks of one process that has done their imports.

The libraries take longer to import than most jobs take to run. So the process that Snakemake starts for a job is
only a stand-in: it hands its arguments, environment and streams to the server, and waits for the exit status.
A fork ends as soon as its stand-in or Snakemake does. Where there is no server, the stand-in does the job itself.
"""

import atexit
import gc
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

_ADDRESS = "EPILAG_FORKS"
_LIFELINE = 0  # the server's standard input, a pipe that closes when Snakemake ends
_STREAMS = (1, 2)
_SHARED = ("epilag.study.store", "epilag.study.steps.batches", "scipy.stats.qmc")


def start_server() -> None:
    """Serve the jobs that this process starts, until it ends."""
    if sys.platform != "linux":
        return  # elsewhere a fork of a process with numerical libraries is not safe
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        # Whoever can connect can start a job, so the socket lies in a private folder.
        folder = tempfile.mkdtemp(prefix="epilag-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := f"{folder}/jobs")
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        )
        atexit.register(server.communicate)
        os.environ[_ADDRESS] = address


def delegate(arguments: list[str], module: str) -> int | None:
    """Have the server run a job of the stage in `module`. Returns its exit status, or None if there is no server."""
    request = {"arguments": arguments, "module": module, "environment": dict(os.environ), "folder": str(Path.cwd())}
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[_ADDRESS])
            socket.send_fds(connection, [b" "], _STREAMS)
            connection.sendall(json.dumps(request).encode() + b"\n")
            if not connection.recv(1):
                return None
        except (KeyError, OSError):
            return None
        if status := connection.recv(1):
            return status[0]
    print("The job was ended from outside. It may have run out of memory.", file=sys.stderr)
    return 1


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    _load_numba()
    while _LIFELINE not in select.select([_LIFELINE, listener.fileno()], [], [])[0]:
        with suppress(OSError, ValueError), listener.accept()[0] as connection:
            _start_job(connection, listener)
        _reap(os.WNOHANG)
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
    _reap(0)


def _load_numba() -> None:
    """Numba fills its registries when compiled code is first called, which takes as long as its import."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _start_job(connection: socket.socket, listener: socket.socket) -> None:
    streams = socket.recv_fds(connection, 1, len(_STREAMS))[1]
    try:
        with connection.makefile("rb") as file:
            request = json.loads(file.readline())
        for module in (*_SHARED, request["module"]):
            with suppress(Exception):  # the job meets the same fault, and logs it
                import_module(module)
        gc.freeze()
        if os.fork() == 0:
            listener.close()
            _work(connection, streams, request)
    finally:
        for stream in streams:
            os.close(stream)


def _work(connection: socket.socket, streams: list[int], request: dict[str, Any]) -> NoReturn:
    try:
        connection.sendall(b" ")
        threading.Thread(target=_end_with, args=([_LIFELINE, connection.fileno()],), daemon=True).start()
        for stream, number in zip(streams, _STREAMS, strict=True):
            os.dup2(stream, number)
        os.environ.clear()
        os.environ.update(request["environment"])
        os.chdir(request["folder"])
        gc.enable()
        status = import_module("epilag.study.jobs.job").run_job(request["arguments"])
        sys.stdout.flush()
        connection.sendall(bytes([status]))
    finally:
        os._exit(0)


def _end_with(holders: list[int]) -> NoReturn:
    select.select(holders, [], [])
    os._exit(1)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)  # with no slow teardown of the libraries
