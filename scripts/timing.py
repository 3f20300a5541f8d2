"""What the scripts share: the binary, and the time and memory of a command."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GUSTFLOW = os.environ.get("GUSTFLOW", ROOT / "target/release/gustflow")
ONE_THREAD = {f"{pool}_THREADS": "1" for pool in ("RAYON_NUM", "POLARS_MAX", "OMP_NUM", "OPENBLAS_NUM")}


@dataclass
class Timed:
    seconds: float
    megabytes: float
    out: str


def timed(*command, env=None, repeats=1):
    """The median run of a command that must succeed."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            began = time.perf_counter()
            child = subprocess.Popen(command, stdout=out, stderr=err, cwd=ROOT, env=os.environ | (env or {}))
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - began
            out.seek(0)
            err.seek(0)
            if status:
                sys.exit(f"{command} failed:\n{err.read()}")
            runs.append(Timed(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), out.read()))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]
