import numpy as np
import pytest
from scipy import stats

import offtake
from abm.chance.draws import Draws
from abm.chance.prior import Prior
from abm.errors import ModelError
from abm.random.streams import Streams
from tests.support.scenarios import tiny

EVENTS = (
    '{ type = "reproduce", young = "adult", mean = "f" }, { type = "survive", probability = "s" }'
)
SAMPLE = "[uncertainty.sample]\ns = [0.5, 0.6, 0.7]\nf = [1, 2, 3]\n"


def study(rest):
    return tiny(EVENTS, "parameters = { s = 0.8, f = 2, q = { a = 0.2, b = 0.8 } }", rest=rest)


def prior(entries):
    return Prior(study(f"[uncertainty]\n{entries}").variant().variation)


def drawn(scenario, replicates=range(3000)):
    return Draws(scenario.variant().variation, Streams(1, replicates), True, False).drawn


@pytest.mark.parametrize(
    ("entry", "known"),
    [
        ("f = { low = 1, high = 4 }", stats.uniform(1, 3)),
        ("f = { low = 1, high = 100, distribution = 'loguniform' }", stats.loguniform(1, 100)),
        ("f = { sd = 1, distribution = 'gamma' }", stats.gamma(4, scale=0.5)),
        ("f = { sd = 1, distribution = 'normal' }", stats.norm(2, 1)),
        ("f = { sd = 2 }", stats.lognorm(np.log(2) ** 0.5, scale=2**0.5)),
        ("s = { sd = 0.1 }", stats.beta(12, 3)),
    ],
)
def test_quantiles_density_and_support_are_those_of_the_distribution(entry, known):
    own, chances = prior(entry), np.array([[0.01], [0.4], [0.9]])
    (name,), values = own.names, own.from_uniforms(chances)
    assert values[name] == pytest.approx(known.ppf(chances))
    assert own.log_density(values) == pytest.approx(known.logpdf(values[name][:, 0]))
    assert own.support[name] == pytest.approx(known.support())
    assert own.log_density({name: np.array([-1.0])}) == pytest.approx(known.logpdf([-1]))


def test_correlated_normals_have_the_bivariate_density():
    own = prior(
        "s = { sd = 0.01, distribution = 'normal' }\nf = { sd = 0.5, distribution = 'normal' }\n"
        "correlations = [{ between = ['s', 'f'], r = 0.6 }]"
    )
    values = own.from_scores(np.random.default_rng(1).normal(size=(5, 2)))
    known = stats.multivariate_normal([0.8, 2], [[1e-4, 0.003], [0.003, 0.25]])
    expected = known.logpdf(np.hstack([values["s"], values["f"]]))
    assert own.log_density(values) == pytest.approx(expected, abs=1e-4)
    assert own.variation.uncertainty.is_joint
    assert not prior("s = { sd = 0.01 }\nf = { sd = 0.5 }").variation.uncertainty.is_joint


def test_shares_have_the_dirichlet_density():
    own = prior("q = { sd = 0.1 }")
    values = own.from_uniforms(np.array([[0.2, 0.7], [0.9, 0.5]]))
    assert own.log_density(values) == pytest.approx(stats.beta(3, 12).logpdf(values["q.a"][:, 0]))


def test_each_replicate_takes_one_row_of_a_sample():
    values = drawn(study(SAMPLE))
    rows, counts = np.unique(np.hstack([values["s"], values["f"]]), axis=0, return_counts=True)
    assert rows.tolist() == [[0.5, 1], [0.6, 2], [0.7, 3]]
    assert stats.chisquare(counts).pvalue > 0.001
    assert drawn(study(SAMPLE), [7])["f"] == values["f"][7]
    own = Prior(study(SAMPLE).variant().variation)
    assert own.support == {"s": (0.5, 0.7), "f": (1, 3)}
    with pytest.raises(ModelError, match="no density"):
        own.log_density(values)


def test_a_column_that_is_set_is_held_and_the_others_keep_their_rows():
    held = drawn(study(SAMPLE).configured(parameters={"s": 0.9}))
    assert list(held) == ["f"] and np.array_equal(held["f"], drawn(study(SAMPLE))["f"])


def test_a_parameter_may_be_named_sample_or_correlate():
    top, rest = "parameters = { sample = 0.5, correlate = 0.5 }", "[uncertainty]\n"
    rest += "sample = { sd = 0.1 }\ncorrelate = { sd = 0.1 }"
    events = '{ type = "survive", probability = "sample * correlate" }'
    assert set(drawn(tiny(events, top, rest=rest))) == {"sample", "correlate"}


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (SAMPLE.replace(", 3]", "]"), "this has 2 values"),
        (SAMPLE.replace("f =", "ff ="), "Did you mean 'f'"),
        (SAMPLE.replace("2,", "nan,"), "finite"),
        ("[uncertainty]\ns = { sd = 0.1 }\n" + SAMPLE, "an entry of its own"),
        ("[uncertainty.sample]\n'q.a' = [0.5]", "must sum to 1"),
        ("[uncertainty]\nf = { low = 0, high = 4, distribution = 'loguniform' }", "more than 0"),
    ],
)
def test_an_unsound_prior_is_refused(rest, message):
    with pytest.raises(offtake.InputError, match=message):
        study(rest)
