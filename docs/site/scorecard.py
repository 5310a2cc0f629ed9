"""Rewrite the tables and images of papers.md and trials.md from a folder of `offtake reproduce`.

Usage: python docs/site/scorecard.py outputs/papers
"""

import sys
from pathlib import Path

import pandas as pd
from PIL import Image

from offtake.papers import PAPERS
from offtake.papers.claims import STATUSES, Claim
from offtake.papers.scorecard import HEADER, TABLE, cells

PAGE = Path(__file__).parents[1] / "methods" / "papers.md"
IMAGES = {
    "whales": "martien-unequal-stocks",
    "lord-howe": "finkelstein-fig-2",
    "banding-bias": "fletcher-fitted-model",
    "trials-iwc": "iwc-trials-performance",
    "trials-small-stocks": "iwc-trials-small-stocks",
    "trials-pbr": "pbr-trials-performance",
}


def table(header: list[str], rows: list[list[object]]) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, rule, *rows))


def counts(claims: pd.DataFrame) -> list[object]:
    return [len(claims), *((claims["status"] == status).sum() for status in STATUSES)]


def row(record: dict) -> list[object]:
    figures = (record[name] for name in HEADER[:-1])
    claim = Claim(*figures, **{name: record[name] for name in ("relation", "words", "unit")})
    status = record["status"]
    return [*cells(claim)[:-1], status if status == "reproduced" else f"**{status}**"]


def main(folder: str) -> None:
    claims = pd.read_csv(Path(folder) / TABLE, keep_default_na=False)
    papers = dict(list(claims.groupby("paper", sort=False)))
    rows = [[f"`{paper}`", *counts(own)] for paper, own in papers.items()]
    parts = {"totals": table(["paper", "claims", *STATUSES], [*rows, ["all", *counts(claims)]])}
    parts["claims"] = "".join(
        f"### {PAPERS[paper]}\n\n{table(list(HEADER), list(map(row, own.to_dict('records'))))}\n"
        for paper, own in papers.items()
        if not paper.endswith("-trials")
    )
    text = PAGE.read_text(encoding="utf-8")
    for name, part in parts.items():
        before, opening, rest = text.partition(f"<!-- {name} -->\n")
        text = f"{before}{opening}\n{part.rstrip()}\n\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(text, encoding="utf-8")
    for name, figure in IMAGES.items():
        image = Image.open(Path(folder) / "figures" / f"{figure}.png").convert("RGB")
        image.quantize().save(PAGE.parents[1] / "images" / "papers" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
