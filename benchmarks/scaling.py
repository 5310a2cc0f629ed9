"""Time and peak memory of a streamed run at ten times the usual size, as ratios to the usual run.

Each case runs in a fresh process, on all cores, and writes its tables and summary but no report.
The time leaves out imports and loading the kernels. The memory is the whole process's.
"""

import json
import subprocess
import sys
import tempfile
import time

USUAL = {"replicates": 200, "years": 50, "sites": 1, "animals": 10_000}
STEADY = {"s7": 0.9447}  # λ is then 1, so ten times the years is ten times the work


def measure(replicates: int, years: int, sites: int, animals: int) -> dict[str, float]:
    """Run harvested shearwaters, with the animals shared equally among the sites."""
    import tomlkit

    import offtake
    from scenarios.language.scenario import parse

    document = tomlkit.parse(offtake.load("sooty-shearwater").text)
    document["sites"] = {f"island{n}": {"initial": "initial_size"} for n in range(sites)}
    scenario = parse(tomlkit.dumps(document)).configured(
        variants="putauhinu", parameters=STEADY | {"initial_size": animals / sites}, seed=1
    )
    with tempfile.TemporaryDirectory() as folder:
        offtake.run(scenario, replicates=2, years=2, out=f"{folder}/warm-up", report=False)
        began = time.perf_counter()
        result = offtake.run(
            scenario, replicates=replicates, years=years, out=f"{folder}/run", report=False
        )
        seconds = time.perf_counter() - began
        disk = sum(path.stat().st_size for path in result.folder.rglob("*") if path.is_file())
    return {"seconds": seconds, "memory": peak_memory(), "disk": disk}


def peak_memory() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def in_a_fresh_process(size: dict[str, int]) -> dict[str, float]:
    arguments = [sys.executable, __file__, json.dumps(size)]
    return json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    in_a_fresh_process(USUAL | {"replicates": 1})  # compiling would count towards the memory
    usual = in_a_fresh_process(USUAL)
    print("The usual run:", ", ".join(f"{name} {number:,}" for name, number in USUAL.items()))
    print("\n| run | time | ratio | peak memory | ratio | on disk |\n|---|--:|--:|--:|--:|--:|")
    for name in (None, *USUAL):
        case = in_a_fresh_process(USUAL | {name: 10 * USUAL[name]}) if name else usual
        print(
            f"| {f'10 × {name}' if name else 'usual'} "
            f"| {case['seconds']:.1f} s | {case['seconds'] / usual['seconds']:.1f} "
            f"| {case['memory'] / 1e6:.0f} MB | {case['memory'] / usual['memory']:.2f} "
            f"| {case['disk'] / 1e6:.1f} MB |",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(**json.loads(sys.argv[1]))))
    else:
        sys.stdout.reconfigure(encoding="utf-8")
        main()
