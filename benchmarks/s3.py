"""The adults' default fit with its store on a local S3 server, beside a disk and a release."""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import measure
import s3fs

import multigibbs as mg

REQUEST = re.compile(r"(GET|PUT|HEAD|POST|DELETE) /")


def fit_on_both(bci, log, repeats):
    """Print the median seconds on a disk and on S3, and the requests that the server logged."""
    forest = measure.forest(bci)
    maps = measure.components(bci)
    found = []
    for _ in range(1 + repeats):  # the first loads the kernels and the S3 libraries
        with tempfile.TemporaryDirectory() as folder:
            before = len(REQUEST.findall(log.read_text()))
            model = {"ranges": measure.RANGES, "covariates": maps, "progress": False}
            stores = (folder, f"s3://plots/{Path(folder).name}")
            seconds = [measure.timed(mg.fit, forest, store=each, **model)[0] for each in stores]
            found.append([*seconds, len(REQUEST.findall(log.read_text())) - before])
    print(json.dumps(list(map(statistics.median, zip(*found[1:], strict=True)))))


def make_bucket():
    for _ in range(100):
        try:
            return s3fs.S3FileSystem(skip_instance_cache=True).mkdir("plots")
        except Exception:  # the server is still starting
            time.sleep(0.3)
    raise SystemExit("The S3 server did not start.")


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--commit", default=measure.RELEASE)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--log", type=Path, help="fit in this process, by a server with this log")
    flags = parser.parse_args()
    if flags.log:
        return fit_on_both(flags.bci, flags.log, flags.repeats)
    port = measure.free_port()
    os.environ.update(measure.S3_SETTINGS, AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}")
    with tempfile.TemporaryDirectory() as scratch, open(log := Path(scratch, "log"), "w") as file:
        moto = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
        server = subprocess.Popen(moto, stdout=file, stderr=file)
        try:
            make_bucket()
            versions = {flags.commit: measure.sources_of(flags.commit, scratch)}
            for name, sources in (versions | {"now": measure.ROOT / "src"}).items():
                command = [sys.executable, __file__, flags.bci, "--log", log]
                command += ["--repeats", str(flags.repeats)]
                printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": sources})
                disk, remote, requests = json.loads(printed)
                print(
                    f"{name}: {disk:.1f} s on a disk, {remote:.1f} s on S3, {remote / disk:.2f} "
                    f"times (target 2); {requests:.0f} requests (target 400)"
                )
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
