"""As JSON, the costs of work that version 0.1.0 can do too. It takes a seabird scenario."""

import json
import sys
from pathlib import Path
from typing import Any

from timing import Work, quickest

import offtake

OPTIONS: dict[str, Any] = {"seed": 1, "workers": 1, "progress": False}


def ensemble(scenario: Any, replicates: int, years: int, **options: Any) -> Work:
    study = offtake.load(scenario).configured(replicates=replicates, years=years, **options)

    def work() -> float:
        table = offtake.run(study, **OPTIONS).abundance
        return table["count"].to_numpy()[table["year"].to_numpy() < years].sum()

    return work


if __name__ == "__main__":
    birds = {"variants": "putauhinu", "parameters": {"initial_size": 200_000}}
    works = {
        "whales": ensemble(Path(__file__).with_name("whales.toml"), 400, 100),
        "birds": ensemble("sooty-shearwater", 50, 10, **birds),
        "colonies": ensemble("small-colony", 10_000, 20, parameters={"fecundity": 0.25 / 0.6}),
        "impact": lambda: bool(len(offtake.run(sys.argv[1], **OPTIONS).summary)),
    }
    print(json.dumps({name: cost.processor for name, cost in quickest(works, 5).items()}))
