"""Time rsrmlib and its peers in one run, and print the tables."""

import argparse
import io
import os
import platform
import re
import warnings
from importlib.metadata import version
from pathlib import Path

from benchmarks import reading, scaling, strongest, versus
from benchmarks.timing import DOCS, write_sections
from rsrmlib._files import write_atomically

_PACKAGES = ["numpy", "scipy", "highspy", "daqp", "cvxpy", "ecos", "clarabel"]
_PACKAGES += ["skfolio", "riskfolio-lib"]


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    versions = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}, "
        f"{platform.system()}, Python {platform.python_version()}; {versions}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--docs", action="store_true", help="write the results into docs/")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # the peers' own; every answer is checked
    limits, plot = scaling.report()
    sections = {
        "strongest": strongest.table(),
        "extras": strongest.extras(),
        "peers": versus.table(),
        "limits": limits,
        "reading": reading.table(repeats=7),
        "machine": _machine(),
    }
    print("", *sections.values(), sep="\n\n")
    if args.docs:
        write_sections(sections)
        picture = io.BytesIO()
        plot.savefig(picture, format="png", metadata={"Software": None})
        write_atomically(DOCS / "scaling.png", picture.getvalue())


if __name__ == "__main__":
    main()
