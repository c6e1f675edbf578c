import os
import shutil
from pathlib import Path

import pytest

PROGRAMS = ("ip", "munged", "slurmctld", "slurmd", "sbatch")
PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])


@pytest.mark.system
def test_a_slurm_run_gives_the_bytes_of_a_local_run(finished, project, tmp_path, require, in_namespace):
    missing = [name for name in PROGRAMS if not shutil.which(name, path=PATH)]
    require(not missing, f"SLURM cannot be started without {', '.join(missing)}; .ci/run names the Debian packages")
    cluster = ["bash", Path(__file__).with_name("cluster.sh"), tmp_path / "slurm"]
    options = ["--profile", project.root / "profiles" / "slurm", "--retries", "0"]
    options += ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
    targets = [f"results/small study/{table}.parquet" for table in ("outcomes", "equilibria")]

    project.run(
        *in_namespace, *cluster, *project.snakemake_command(*targets, *options, config=["chunk_size=4"]), PATH=PATH
    )

    # The parameters are one job, and each of the two steps has two chunks and a join.
    assert (tmp_path / "slurm" / "jobs").read_text().count("JobState=COMPLETED") == 7
    for table in ("outcomes", "parameters", "thresholds", "equilibria"):
        file = f"{table}.parquet"
        assert (project.tables / file).read_bytes() == (finished.tables / file).read_bytes(), table
