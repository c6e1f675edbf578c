"""A warm process, which has done the imports. The jobs of a local run are forked from it, as a speed-up only.

The libraries take longer to import than most jobs take to run. So `start.py` hands over its arguments, environment and
streams, and waits for the exit status. A fork ends as soon as its `start.py` or Snakemake does. Wherever the warm
process is missing or declines, `start.py` does the job itself.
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
from typing import TYPE_CHECKING, Any, NoReturn

from epilag.study.jobs.start import ADDRESS, STREAMS, audience
from epilag.study.layout import MODEL_FILE

if TYPE_CHECKING:
    from epilag.study.jobs.job import Job

_LIFELINE = 0  # the standard input, a pipe that closes when Snakemake ends
# A fork inherits the locks that other threads hold, and not the threads. So no library may start one on import.
_NO_THREADS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1") | {
    "JE_ARROW_MALLOC_CONF": "background_thread:false"
}


def start_warm_process() -> None:
    """Serve the jobs that this process starts, until it ends."""
    if sys.platform != "linux":
        return  # elsewhere a fork of a process with numerical libraries is not safe
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        # Whoever can connect can start a job, so the socket lies in a private folder.
        folder = tempfile.mkdtemp(prefix="epilag-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := f"{folder}/jobs")
        listener.listen(socket.SOMAXCONN)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | _NO_THREADS,
        )
        atexit.register(process.communicate)
        os.environ[ADDRESS] = json.dumps([address, audience()])


def count_threads() -> int:
    """Of this process, those of C++ libraries included."""
    return len(list(Path("/proc/self/task").iterdir()))


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    while _LIFELINE not in select.select([_LIFELINE, listener.fileno()], [], [])[0]:
        with suppress(OSError, ValueError), listener.accept()[0] as connection:
            _fork_job(connection, listener)
        _reap(os.WNOHANG)
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
    _reap(0)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _fork_job(connection: socket.socket, listener: socket.socket) -> None:
    from epilag.study.jobs.job import read_arguments

    streams = socket.recv_fds(connection, 1, len(STREAMS))[1]
    try:
        with connection.makefile("rb") as file:
            request = json.loads(file.readline())
        os.chdir(request["folder"])
        job, log = read_arguments(request["arguments"])
        with suppress(Exception):  # the job meets the same fault, and logs it
            _prepare(job)
        gc.freeze()
        if count_threads() == 1 and os.fork() == 0:
            listener.close()
            _work(connection, streams, request["environment"], job, log)
    finally:
        for stream in streams:
            os.close(stream)


def _prepare(job: "Job") -> None:
    """Do once what this job and those after it would each do for themselves."""
    from epilag.study.jobs.job import stored_model

    for module in ("epilag.study.load", "epilag.study.steps.batches", job.step.module):
        import_module(module)
    if job.step.name == "parameters" and job.settings["design"]["kind"] == "sobol":
        import_module("scipy.stats.qmc")
    if "numba" in sys.modules:
        # Numba fills its registries when compiled code is first called, which takes as long as its import.
        import_module("numba.core.registry").cpu_target.target_context.refresh()
    if job.step.tables and "model_hash" in job.settings:
        stored_model(job.folder / MODEL_FILE)


def _work(connection: socket.socket, streams: list[int], environment: Any, job: "Job", log: Path) -> NoReturn:
    from epilag.study.jobs.job import run_job

    try:
        connection.sendall(b" ")
        threading.Thread(target=_end_with, args=([_LIFELINE, connection.fileno()],), daemon=True).start()
        for stream, number in zip(streams, STREAMS, strict=True):
            os.dup2(stream, number)
        os.environ.clear()
        os.environ.update(environment)
        gc.enable()
        status = run_job(job, log)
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
