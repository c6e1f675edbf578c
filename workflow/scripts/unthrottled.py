"""Snakemake's command line with no limit on the jobs started in a second. `epilag run` starts local runs with it.

Under a limit, Snakemake 9.27 wakes its scheduler once a second for every job that has finished, which can take a
quarter of a core. Its Python interface can turn the limit off, and its options cannot. This is only a speed-up.
"""

import gc
import sys

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception

gc.set_threshold(200_000)  # reading the Snakefile makes many objects and little garbage
try:
    parser, arguments = parse_args(sys.argv[1:])
    arguments.max_jobs_per_timespan = None
    sys.exit(0 if args_to_api(arguments, parser) else 1)
except Exception as error:
    print_exception(error)
    sys.exit(1)
