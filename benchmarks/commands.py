"""Wall time and peak memory of whole commands. It writes 2 GB of scratch files, and needs POSIX."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from timing import DATA, EXAMPLES, introduce, race

# A child's peak memory starts from its parent's, so a small process in between measures it.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(label: str, *arguments: object, rounds: int = 1) -> None:
    command, taken = [sys.executable, "-m", "forebay", *map(str, arguments)], []
    for _ in range(rounds):
        start = time.perf_counter()
        peak = int(subprocess.check_output([sys.executable, "-S", "-c", _MEASURE, *command]))
        taken.append(time.perf_counter() - start)
    print(f"{label}: {min(taken):.2f} s, {peak / 1e3:.0f} MB")


def long_tables() -> None:
    import forebay as fb

    for rows in (100_000, 1_000_000):
        times = pd.date_range("1900-01-01", periods=rows, freq="h", name="time")
        pd.DataFrame(np.random.default_rng(0).gamma(2, 20, (rows, 3)).round(3), times, list("abc")).to_csv("long.csv")
        ours, peer = race(lambda: fb.read("long.csv"), lambda: pd.read_csv("long.csv", parse_dates=["time"]), rounds=3)
        print(f"A CSV of {rows:,} rows and three series: {ours:.2f} s; pandas, told the layout, {peer:.2f} s")


def large_history() -> None:
    with netCDF4.Dataset("large_his.nc", "w", format="NETCDF3_64BIT_OFFSET") as file:
        for name, size in (("time", None), ("stations", 500), ("laydim", 20)):
            file.createDimension(name, size)
        clock = file.createVariable("time", "f8", ["time"])
        clock.units = "hours since 2001-01-01"
        values = file.createVariable("temperature", "f8", ["time", "stations", "laydim"])
        for start in range(0, 25_000, 1000):
            clock[start : start + 1000], values[start : start + 1000] = np.arange(start, start + 1000), 20.0
    measure("One station of a 2 GB history file", "read", "large_his.nc", "--select", "temperature@250")
    Path("large_his.nc").unlink()


if __name__ == "__main__":
    introduce()
    data = DATA.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["FOREBAY_CACHE"] = str(Path(scratch, "cache"))
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        measure("--help", "--help", rounds=5)
        measure("simulate Nechí, first use", "simulate", EXAMPLES / "nechi")
        measure("simulate Nechí, warm", "simulate", EXAMPLES / "nechi", rounds=5)
        for label, example, scenario, folder in (
            ("Nechí, 20,000 evaluations", "nechi", "recorded", "nechi"),
            ("Nechí, the paper's 307,500", "nechi", "paper_search", "nechi"),
            ("Punchiná's yardstick", "punchina", "recorded_revenue", "xm"),
        ):
            if (data / folder).is_dir():
                arguments = ["optimize", EXAMPLES / example, "--scenario", scenario, "--data", data / folder]
                measure(label, *arguments, rounds=1 if "paper" in scenario else 2)
        measure("Four reservoirs", "optimize", EXAMPLES / "four_reservoirs", rounds=2)
        measure("Otra, an hourly year", "optimize", EXAMPLES / "otra", "--scenario", "hourly")
        long_tables()
        large_history()
