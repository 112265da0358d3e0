"""Unpack the General Lake Model's set-up of the Grosse Dhünn reservoir from glm-py, into `glm/` beside this file.

glm-py is only looked up and never imported: its files are read as data, and GLM runs as a separate program.
"""

import json
import shlex
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "glm"
YEARS = ("1996", "1997")  # the folder is copied for each run, so the record is cut; GLM reads ahead of its last day


def namelist(groups: dict) -> str:
    def spelled(value: object) -> str:
        if isinstance(value, list):
            return ", ".join(map(spelled, value))
        return f".{value}.".lower() if isinstance(value, bool) else repr(value)

    lines = []
    for name, group in groups.items():
        if keys := [f"  {key} = {spelled(value)}" for key, value in (group or {}).items() if value is not None]:
            lines += [f"&{name}", *keys, "/"]
    return "\n".join(lines) + "\n"


def main() -> None:
    if not (found := find_spec("glmpy")):
        sys.exit("This example needs the General Lake Model. Install it with: pip install glm-py")
    package = Path(found.origin).parent
    if not (program := next(package.glob("bin/glm*"), None)):
        sys.exit(f"This glm-py came without GLM's executable: there is none in {package / 'bin'}.")

    (FOLDER / "bcs").mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(package / "data" / "example_sims" / "grosse_dhuenn.glmpy") as archive:
        setup = json.loads(archive.read("glm_sim.json"))
        for name in setup["bcs"]:
            header, *rows = archive.read(f"{name}.csv").decode().splitlines()
            kept = [header, *(row for row in rows if row.startswith(YEARS))]
            (FOLDER / "bcs" / f"{name}.csv").write_text("\n".join(kept) + "\n")

    groups = setup["nml"]["glm"]
    basin = groups["morphometry"]  # for Forebay's own column
    rows = [f"{level},{area}" for level, area in zip(basin["h"], basin["a"])]
    (FOLDER / "basin.csv").write_text("\n".join(["level [m],area [m2]", *rows]) + "\n")

    groups["time"] |= {"stop": "1997-01-01 00:00:00", "num_days": 366}
    groups["output"] |= {
        "nsave": 24,
        "csv_point_nlevs": 0,
        "csv_outlet_allinone": False,
        "csv_outlet_fname": "outlet_",
        "csv_outlet_nvars": 2,
        "csv_outlet_vars": ["flow", "temp"],
    }
    # The first outlet is unused in the record. It becomes the floating offtake, whose height is a depth.
    outflow = groups["outflow"]
    outflow["flt_off_sw"] = [True] + [False] * 6
    outflow["outlet_type"][0] = 2
    outflow["outl_elvs"][0] = "${depth}"
    (FOLDER / "glm3.nml").write_text(namelist(groups).replace("'${depth}'", "${depth}"))  # a number, once filled in

    # The executable finds its libraries by its own path, so it cannot be copied and is started where it lies.
    launcher = FOLDER / "glm"
    launcher.write_text(f'#!/bin/sh\nexec {shlex.quote(str(program))} "$@"\n')
    launcher.chmod(0o755)
    print(f"Unpacked the set-up into {FOLDER}. GLM is {program}.")


if __name__ == "__main__":
    main()
