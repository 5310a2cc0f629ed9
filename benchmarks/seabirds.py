"""`seabird-impact` against the same case typed as stages, as a ratio of CPU times.

Give the folder of a checkout of release d25429a to run the stages there, which the target is for:

    python benchmarks/seabirds.py ../offtake-release

Each time is the quickest of several: loading, 1,000 replicates of two variants, and the summary.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
TARGET = 2.5
TIMER = """
import sys, time, offtake
def seconds():
    began = time.process_time()
    offtake.run(sys.argv[1], seed=1, workers=1, progress=False).summary
    return time.process_time() - began
print(min(seconds() for _ in range(6)))
"""


def seconds(scenario: str, code: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(code)}
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [sys.executable, "-c", TIMER, scenario]
        return float(subprocess.check_output(command, env=environment, cwd=elsewhere))


def main() -> None:
    release = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
    stages = seconds(str(HERE / "seabirds.toml"), release or HERE.parent)
    own = seconds("seabird-impact", HERE.parent)
    said = f"seabird-impact takes {own:.2f} s: {stages / own:.2f} times as fast as stages"
    if release is None:
        print(f"{said} on this code. Name a checkout of the release to test the target.")
    else:
        verdict = "met" if stages / own >= TARGET else "MISSED"
        print(f"{said} on the release (target ≥ {TARGET}: {verdict}).")


if __name__ == "__main__":
    main()
