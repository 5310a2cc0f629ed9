"""Offtake's speed against its targets, measured in this one run. `make bench` runs it."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import workloads
from timing import Work, once, quickest

from offtake.cli.common import print_table
from scenarios.results.storage.fingerprints import PACKAGES

ROUNDS = 4  # the first also compiles
MESA_ROUNDS = 30  # its time varies twofold, so it and the Vortex project each need a quiet spell
ROOT = workloads.HERE.parent
PAGE = ROOT / "docs" / "methods" / "speed.md"


class Row(NamedTuple):
    work: str
    value: float
    target: str = ""  # such as "≥ 15"

    @property
    def figure(self) -> str:
        return f"{float(f'{self.value:.2g}'):,g}"

    @property
    def verdict(self) -> str:
        if not self.target:
            return ""
        side, bound = self.target.split()
        met = self.value >= float(bound) if side == "≥" else self.value <= float(bound)
        return "met" if met else "MISSED"


def python(*arguments: str, code: Path = ROOT, **environment: str) -> str:
    """What a fresh interpreter prints, with a checkout's code, in an empty folder."""
    path = os.pathsep.join(map(str, (code, workloads.HERE)))
    environment |= {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | environment,
            capture_output=True,
            encoding="utf-8",
        )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def waits(code: Path, *commands: str) -> list[float]:
    """Seconds for the first command with no kernel compiled, and then for each warm."""
    # Installing compiles Python's bytecode, so neither side is timed without it.
    python("-m", "compileall", "-q", *(str(code / package) for package in PACKAGES))
    with tempfile.TemporaryDirectory() as cache:

        def work(line: str) -> Work:
            return lambda: bool(
                python("-m", "offtake", *line.split(), code=code, NUMBA_CACHE_DIR=cache)
            )

        first = once(work(commands[0]))
        warm = quickest({line: work(line) for line in commands}, rounds=2)
    return [cost.clock for cost in (first, *warm.values())]


def bytes_each(kind: str, size: int) -> float:
    return float(python("-c", f"import workloads; print(workloads.bytes_each({kind!r}, {size}))"))


def engine_rows() -> list[Row]:
    works = workloads.all_work()
    pair = {"mesa beside it": works["mesa"], "vortex": works.pop("vortex")}
    costs = quickest(works, ROUNDS) | quickest(pair, MESA_ROUNDS)
    cpu = {name: cost.processor for name, cost in costs.items()}

    def ratio(work: str, top: str, bottom: str, target: str = "") -> Row:
        return Row(work, cpu[top] / cpu[bottom], target)

    cpu["year"] = 7500 * cpu["whales"]
    parallel = costs["whales"].clock / costs["two workers"].clock
    return [
        Row("7,500 whales: nanoseconds for a year of one", 1e9 * cpu["whales"]),
        ratio("the same: times as fast as plain NumPy agents", "numpy", "whales", "≥ 15"),
        ratio("the same: times as fast as plain Mesa", "mesa", "whales", "≥ 200"),
        ratio("the same: cost against drawing their random numbers alone", "whales", "floor"),
        Row("the same: two workers, times as fast as one", parallel, "≥ 1.8"),
        ratio("under the CLA: times as fast as unmanaged NumPy agents", "numpy", "managed", "≥ 8"),
        ratio("one CLA assessment: cost in years of those whales", "assessment", "year", "≤ 10"),
        ratio("a shearwater: cost against a whale", "shearwaters", "whales"),
        ratio("10,000 colonies of 20: cost against one of 200,000", "colonies", "colony", "≤ 2"),
        ratio("20 million shearwaters: cost against 200,000", "20 million", "shearwaters", "≤ 2"),
        Row("the same: bytes for each", bytes_each("shearwaters", 20_000_000), "≤ 40"),
        ratio("age: cost in trial T1-D1 against whales-two-stocks", "T1-D1", "two stocks", "≤ 1.5"),
        ratio("the same: cost with ten times the replicates", "T1-D1 × 10", "T1-D1"),
        Row("seabirds: seconds for seabird-impact", cpu["seabird-impact"]),
        ratio("the same: time against typing it as stages", "seabird-impact", "seabird stages"),
        ratio("the same: time for ten times the replicates", "seabirds × 10", "seabird-impact"),
        ratio("genes: cost of whales with 30 loci against none", "markers", "whales", "≤ 4"),
        ratio("the same, with every founder's alleles unique", "unique alleles", "whales"),
        ratio(
            "a million whales with 30 loci: cost against 100,000",
            "markers, million",
            "markers, 100,000",
            "≤ 2",
        ),
        Row("the same: bytes for each", bytes_each("whales", 1_000_000)),
        ratio(
            "Vortex project of 500: times as fast as plain Mesa", "mesa beside it", "vortex", "≥ 30"
        ),
        ratio("the same with a million animals", "mesa", "vortex, million"),
    ]


def fitting_rows() -> list[Row]:
    draws: list[float] = []
    works = {
        "fit": lambda: draws.append(workloads.fit()) or 1,
        "long": lambda: bool(workloads.fit(1180)),
    }
    usual, long = (cost.processor for cost in quickest(works, rounds=2).values())
    return [
        Row("fitting: seconds for a posterior on a thin ridge", usual, "≤ 10"),
        Row("the same: effective draws", draws[0], "≥ 2000"),
        Row("the same: time for ten times the years", long / usual),
    ]


def command_rows(release: Path | None) -> tuple[list[Row], list[Row]]:
    """The waits, and how they compare with a release's."""
    lines = ("run sooty-shearwater", "run small-colony", "matrix sooty-shearwater", "list")
    first, *warm = waits(ROOT, *lines)
    rows = [Row(f"seconds for the first `offtake {lines[0]}`", first)]
    rows += [Row(f"seconds for `offtake {c}`", s) for c, s in zip(lines, warm, strict=True)]
    if release is None:
        return rows, []
    first_then, warm_then = waits(release, lines[0])
    sides = (ROOT, "seabird-impact"), (release, str(workloads.SEABIRDS))
    script = str(workloads.HERE / "common_ground.py")
    turns = [json.loads(python(script, birds, code=code)) for code, birds in sides * 2]
    now, then = ({k: min(t[k] for t in turns[i::2]) for k in turns[0]} for i in range(2))
    return rows, [
        Row("the first run, against the release's", first / first_then, "≤ 0.45"),
        Row("a later run, against the release's", warm[0] / warm_then, "≤ 0.4"),
        Row(
            "a shearwater: cost against the release's whale", now["birds"] / then["whales"], "≤ 1.5"
        ),
        *(
            Row(f"{name}: cost against the release's", now[name] / then[name], "≤ 1")
            for name in ("whales", "birds", "colonies")
        ),
        Row(
            "seabird-impact: times as fast as the release", then["impact"] / now["impact"], "≥ 2.5"
        ),
    ]


def refresh_page(rows: list[Row]) -> None:
    table = "| work | measured |\n|---|--:|\n" + "".join(
        f"| {r.work} | {r.figure} |\n" for r in rows
    )
    text = re.sub(r"(?m)(^\|.*\n)+", table, PAGE.read_text(encoding="utf-8"), count=1)
    PAGE.write_text(text, encoding="utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of d25429a, to compare with")
    parser.add_argument("--page", action="store_true", help=f"put the figures in {PAGE.name}")
    asked = parser.parse_args()
    commands, compared = command_rows(asked.release and asked.release.resolve())
    rows = [*commands, *engine_rows(), *fitting_rows()]
    table = [[row.work, row.figure, row.target, row.verdict] for row in (*rows, *compared)]
    print_table(["work", "measured", "target", ""], table)
    if asked.page:
        refresh_page(rows)


if __name__ == "__main__":
    main()
