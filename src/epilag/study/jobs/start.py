"""The program that every rule calls: `python start.py STEP OPTION...`.

It is run by its path, so that also in a conda environment without epilag a job runs the source that Snakemake hashed.
It imports little, since it mostly hands its job to the warm process and waits.
"""

import json
import os
import socket
import sys

ADDRESS = "EPILAG_WARM"  # the variable that says where the warm process listens, and whom it serves
STREAMS = (1, 2)


def audience() -> str:
    """A job may be forked only if it has this in common with Snakemake. On a cluster or under conda it has not."""
    return f"{socket.gethostname()} {os.getsid(0)} {sys.prefix}"


def delegate(arguments: list[str]) -> int | None:
    """Have the warm process run the job. Returns its exit status, or None if it has not taken the job."""
    address, served = json.loads(os.environ.get(ADDRESS, '["", ""]'))
    if served != audience():
        return None
    request = {"arguments": arguments, "environment": dict(os.environ), "folder": os.getcwd()}  # noqa: PTH109
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(address)
            socket.send_fds(connection, [b" "], STREAMS)
            connection.sendall(json.dumps(request).encode() + b"\n")
            if not connection.recv(1):
                return None
        except OSError:
            return None
        if status := connection.recv(1):
            return status[0]
    print(f"error: a job of {arguments[0]} was killed. It may have run out of memory.", file=sys.stderr)
    return 1


def _import_own_package() -> None:
    """Its parent folder stays off the path, as the libraries there would hide those of a conda environment."""
    from importlib.util import module_from_spec, spec_from_file_location
    from pathlib import Path

    spec = spec_from_file_location("epilag", Path(__file__).parents[2] / "__init__.py")
    assert spec and spec.loader
    sys.modules["epilag"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["epilag"])


def main(arguments: list[str]) -> int:
    if (status := delegate(arguments)) is not None:
        return status
    _import_own_package()
    from epilag.study.jobs.job import read_arguments, run_job

    return run_job(*read_arguments(arguments))


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
