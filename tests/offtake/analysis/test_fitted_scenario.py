"""A fit leaves the rest of a study as it was, or says that it has not."""

import numpy as np
import pandas as pd
import pytest

import offtake
from scenarios.language.scenario import parse


def fitted(more="", rate=0.9, s="0.9", priors="", top="", start=1000, **options):
    study = parse(
        f'format = 1\nfirst_year = 2000\nstages = ["a"]\n{top}\nsites.x.initial = "n0"\n'
        f"parameters = {{ n0 = 1000, s = {s}, h = 0 }}\n"
        f"uncertainty = {{ n0 = {{ low = 500, high = 2000 }}{priors} }}\n{more}\n"
        '[[seasons]]\nname = "year"\n'
        'events = [{ type = "hazard", share = "h" }, { type = "survive", probability = "s" }]'
    )
    counts = {"year": range(2000, 2004), "estimate": start * rate ** np.arange(4), "cv": 0.02}
    return offtake.fit(study, counts=pd.DataFrame(counts), seed=1, workers=1, **options)


def ahead(fit, years=1):
    chance = {"demographic": False}
    return offtake.run(fit.scenario, years=years, replicates=400, chance=chance, seed=1, workers=1)


def survival(result, variant):
    sizes = result.sizes(variant)[:, :, -1]
    return sizes[:, 1] / sizes[:, 0]


def test_a_ban_does_not_take_the_harvest_that_was_fitted():
    hunting = "{ parameters.h = 0.1, uncertainty.h = { low = 0, high = 0.2 } }"
    result = ahead(fitted(f"variants.hunting = {hunting}\nvariants.ban = {{}}", rate=0.81))
    assert survival(result, "ban") == pytest.approx(0.9)
    assert survival(result, "hunting").mean() == pytest.approx(0.81, abs=0.005)
    assert "history has changed" in " ".join(result.warnings)


def test_another_variant_keeps_its_own_uncertainty():
    fit = fitted("variants.a = {}\nvariants.b = { parameters.h = 0.2, uncertainty.h.sd = 0.05 }")
    taken = 1 - survival(ahead(fit), "b") / 0.9
    assert taken.std() == pytest.approx(0.05, rel=4 / np.sqrt(800))
    assert not fit.warnings


def test_a_value_set_for_the_fit_does_not_override_the_variants():
    fit = fitted("variants.a = {}\nvariants.b.parameters.h = 0.2", 0.81, parameters={"h": 0.1})
    result = ahead(fit)
    assert survival(result, "a") == pytest.approx(0.9 * 0.9)
    assert survival(result, "b") == pytest.approx(0.9 * 0.8)
    assert (result.sizes("a")[:, 0] == result.sizes("b")[:, 0]).all()


def test_a_reference_year_that_is_a_formula_is_kept():
    for stated, kept in (("2000 + 6", 2006), ("2000 + 1", 2003)):
        fit = fitted(f'risk.reference_year = "{stated}"')
        assert fit.scenario.variant().risk.reference_year == kept


def test_a_formula_that_the_posterior_replaces_is_named():
    fit = fitted(s='"0.9 - h"', priors=", s.sd = 0.05")
    for told in (fit.warnings, ahead(fit).warnings):
        assert "Changing 'h' no longer changes it" in " ".join(told)


def test_a_scenario_that_does_not_start_where_the_fit_ends_says_so():
    top = 'counted = "pairs"\ncomponents.pairs.a = "where(year < 2002, 0.5, 0.4)"'
    told = " ".join(ahead(fitted(top=top, start=1000)).warnings)
    assert "components.pairs: this does not follow 'year'" in told
    assert "The fitted scenario starts with" in told


def test_a_range_that_was_held_for_the_fit_stays_held():
    fit = fitted(rate=0.75, priors=", s = { low = 0.7, high = 0.95 }", parameters={"s": 0.75})
    assert survival(ahead(fit), "base") == pytest.approx(0.75)


def test_doubt_about_a_rate_that_was_not_fitted_leaves_the_history_alone():
    result = ahead(fitted("variants.a = {}\nvariants.b.uncertainty.s.sd = 0.05"))
    assert result.sizes("b")[:, 0] == pytest.approx(result.sizes("a")[:, 0])
    assert survival(result, "b").std() == pytest.approx(0.05, rel=6 / np.sqrt(800))


def test_a_share_set_for_the_fit_does_not_override_the_variants():
    variants = 'variants.a = {}\nvariants.b.parameters = { "q.u" = 0.5 }'
    fit = fitted(variants, 0.85, s='"q.u", q = { u = 0.8, v = 0.2 }', parameters={"q.u": 0.85})
    result = ahead(fit)
    assert [survival(result, name).mean() for name in "ab"] == pytest.approx([0.85, 0.5])


def test_only_the_fitted_leave_a_correlation():
    between = 'correlations = [{ between = ["s", "h", "n0"], r = 0.8 }]'
    doubts = f"{{ s.sd = 0.02, h.sd = 0.02, {between} }}"
    fit = fitted(
        f"variants.a = {{}}\nvariants.b = {{ parameters.h = 0.1, uncertainty = {doubts} }}"
    )
    kept = fit.scenario.document.variants["b"].uncertainty["correlations"]
    assert kept == [{"between": ["s", "h"], "r": 0.8}]


def test_a_second_fit_writes_a_value_from_the_middle_of_its_posterior():
    counts = pd.DataFrame({"year": [2005], "estimate": [590], "cv": [0.02]})
    first = fitted().scenario
    for seed in (1, 2, 3):
        again = offtake.fit(first, counts=counts, seed=seed, workers=1)
        assert 0.45 < (again.draws["n0"] < again.scenario.document.parameters["n0"]).mean() < 0.55
