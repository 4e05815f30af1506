"""Install the oldest versions that pyproject.toml allows, and fit the sample with them.

python benchmarks/oldest.py [FOLDER]

Run it with the oldest Python that vegcal supports. It takes a few minutes and about 1 GB, in a
temporary folder unless one is given. It is no part of CI: run it after changing a dependency.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = (
    "example sample",
    "rain sample/synthetic_rain.csv --out rain",
    "simulate --size 20 --time 50 --out José",
    "calibrate sample/site.yaml --effort quick --out results",
    "project results --site sample/site.yaml --out projected",
)


def oldest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    everywhere = [line for line in project["dependencies"] if ";" not in line]
    if unbounded := [line for line in everywhere if ">=" not in line]:
        sys.exit(f"These dependencies have no lower bound: {', '.join(unbounded)}")
    return [re.sub(r">=([^,]+).*", r"==\1", line) for line in everywhere]


def check(folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(program: str, *arguments: str) -> None:
        print(f"$ {program} {' '.join(arguments)}", flush=True)
        subprocess.run([programs / program, *arguments], cwd=folder, env=environment, check=True)

    wheels_only = ("--quiet", "--no-compile", "--only-binary", ":all:")
    run("python", "-m", "pip", "install", *wheels_only, *oldest_versions(), str(ROOT))
    for command in COMMANDS:
        run("vegcal", *command.split())
    print("The oldest versions fit the sample.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(sys.argv[1] if len(sys.argv) > 1 else scratch).resolve())
