"""Run a multigibbs command on SLURM workers, over TLS with keys made for this run.

    python deploy/slurm.py --jobs 4 --cores 8 --memory 16GB --queue short -- fit census.csv ...

Start it on a login node, in a folder that the compute nodes share.
"""

import argparse
import shlex
import sys

from dask_jobqueue import SLURMCluster
from distributed import Client

from multigibbs.cli.main import main

LOOPBACK = "127.0.0.1:0"


def run():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--cores", type=int, default=4, help="per job, one worker on each")
    parser.add_argument("--memory", default="8GB", help="per job")
    parser.add_argument("--walltime", default="01:00:00")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--interface", help="the network that the nodes share, such as ib0")
    parser.add_argument("--print-script", action="store_true", help="show a job, and submit none")
    parser.add_argument("command", nargs="*", help="after --, the arguments of multigibbs")
    flags = parser.parse_args()
    with SLURMCluster(
        cores=flags.cores,
        processes=flags.cores,
        memory=flags.memory,
        walltime=flags.walltime,
        queue=flags.queue,
        account=flags.account,
        interface=flags.interface,
        job_script_prologue=[shlex.join([sys.executable, "-m", "multigibbs", "compile"])],
        security=True,
        shared_temp_directory=".",
        scheduler_options={"dashboard_address": LOOPBACK},
        worker_extra_args=["--dashboard-address", LOOPBACK],
    ) as cluster:
        if flags.print_script:
            print(cluster.job_script())
            return
        cluster.scale(jobs=flags.jobs)
        with Client(cluster) as client:
            print("Waiting for the first job to start.", file=sys.stderr)
            client.wait_for_workers(1)
            main(flags.command)


if __name__ == "__main__":
    run()
