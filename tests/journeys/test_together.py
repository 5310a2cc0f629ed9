"""Features that were made apart, used in one study."""

from unittest import mock

import numpy as np
import pytest

import offtake
from scenarios.language.scenario import parse
from scenarios.results.storage.folder import Folder
from tests.scenarios.readers.vortex.projects import saved
from tests.support.runs import assert_books_balance, assert_same_tables, batches_of

HERD = """
format = 1
stages = ["animal"]
sexes = { female = 0.5, male = 0.5 }
max_age = 9
sites.park = { initial = 100, capacity = 120 }
genetics = { loci = 3, pedigree = true, fathers = "age >= 5" }
[[seasons]]
name = "year"
events = [
    { type = "reproduce", young = "animal", probability = "0.9 * (age >= 2) * (age <= 4)" },
    { type = "inbreeding", lethal_equivalents = { 0 = 3, other = 0 } },
    { type = "survive", probability = { 9 = 0, other = 0.9 } },
    { type = "ceiling" },
]
"""


@pytest.mark.parametrize("engine", ["arrays", "mesa"])
def test_genes_pass_only_from_parents_of_the_stated_ages(engine):
    result = offtake.run(parse(HERD), years=15, replicates=2, seed=1, engine=engine, workers=1)
    assert not result.warnings  # as there would be if a young had no possible father
    animals = result.pedigree
    born = animals.dropna(subset="mother")
    for parent, ages in (("mother", {2, 3, 4}), ("father", {5, 6, 7, 8, 9})):
        pairs = born.merge(born, left_on=["replicate", parent], right_on=["replicate", "animal"])
        assert set(pairs["year_x"] - pairs["year_y"]) == ages
    assert np.any(result.flows.query("cause == 'inbreeding'")["count"] < 0)
    assert_books_balance(result)


def test_a_vortex_project_with_mates_and_inbreeding_is_resumed(tmp_path):
    project, out = saved(tmp_path, {}, probe="08"), tmp_path / "out"
    options = {"years": 8, "replicates": 6, "workers": 1, "report": False}
    keep = Folder.keep

    def keep_and_die(*batch):
        keep(*batch)
        raise SystemExit

    with mock.patch.object(Folder, "keep", keep_and_die), batches_of(2), pytest.raises(SystemExit):
        offtake.run(project, out=out, **options)
    resumed = offtake.run(project, out=out, resume=True, **options)
    assert resumed.genetics["replicate"].nunique() == 6
    assert_same_tables(resumed, offtake.run(project, seed=resumed.seed, **options))
