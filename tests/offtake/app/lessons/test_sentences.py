"""Every sentence that a page works out is true of its data, wherever the sliders stand.

Each page has a function that lists what it should say, from the downloaded data or from theory.
"""

import numpy as np
import pytest
from matplotlib.figure import Figure

import offtake
from offtake.app.lessons import colony, harvest, luck, rescue, stock
from offtake.app.lessons.lesson import LARGEST_SEED, shipped
from tests.support.lessons import PAGES, corners, downloaded, name, played, says, sentences

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def true_of_luck(data, settings):
    size, weather = settings["initial_size"], settings["weather"]
    s, j, f = (settings[key] for key in ("adult_survival", "juvenile_survival", "fecundity"))
    sizes = data.pivot(index=["variant", "year"], columns="replicate", values="count")
    final = sizes.loc[f"base initial_size={size}", 50]
    assert (sizes.loc[f"base initial_size={size}", 0] == size).all()
    growth = max(np.roots([1, -s, -j * f]))
    yield "{} λ, the expected multiplier each year", growth
    yield "{}% died out by year 50", 100 * (final == 0).mean()
    yield "{} birds in year 50, on average", final.mean()
    yield "{} birds in the median colony", final.median()
    if weather:
        yield ("Both the weather and each bird's luck set them apart.",)
    else:
        yield ("Every year's weather is the same, so only each bird's luck sets them apart.",)

    # The chances that a juvenile's and an adult's line has ended, from the generating functions.
    juvenile = adult = 0.0
    for _ in range(50):
        juvenile, adult = 1 - j + j * adult, (1 - s + s * adult) * np.exp(f * (juvenile - 1))
    young = round(size * f / (f + growth))
    exact, gone = juvenile**young * adult ** (size - young), (final == 0).sum()
    words = f"Of the 500 colonies, {gone or 'none'} died out. From luck alone, the exact chance is"
    if 0.001 <= exact <= 0.999:
        yield words + " {}%.", 100 * exact
    else:
        yield (words + (" under 0.1%." if exact < 0.5 else " over 99.9%."),)
    if gone < 500:
        words = "The largest ends with {}, and {} of the 500 end below the mean."
        yield words, final.max(), (final < final.mean()).sum()
    else:
        yield ("No colony is left.",)

    early = [sizes.loc[f"base initial_size={n}", 10] for n in (50, 5000)]
    spreads = [100 * own.std() / own.mean() for own in early]
    words = "It is {}% from 50 birds, and {}% from 5,000."
    if weather:
        young = round(5000 * f / (f + growth))
        step, mean, cover = (
            np.array([[0, f], [j, s]]),
            np.array([young, 5000 - young]),
            0 * np.eye(2),
        )
        for _ in range(10):
            own = np.diag([f * mean[1], j * (1 - j) * mean[0] + s * (1 - s) * mean[1]])
            mean, cover = step @ mean, step @ cover @ step.T + own
        words += " Without the weather, 5,000 would have about {}%."
        spreads.append(100 * cover.sum() ** 0.5 / mean.sum())
    yield words, *spreads


def true_of_harvest(data, settings):
    def model(chicks, adults):
        own = {harvest.HARVEST: chicks, harvest.BYCATCH: adults, "initial_size": 2000}
        own["selectivity"] = settings["selectivity"]
        return offtake.matrix(shipped(harvest.SCENARIO), parameters=own)

    chicks, adults = settings[harvest.HARVEST], settings[harvest.BYCATCH]
    both, neither = model(chicks, adults), model(0, 0)
    best, limit = neither.growth_rate, settings["recovery"] * 0.04 / 2
    fall = best - both.growth_rate
    yield "{} λ; it is {} with none taken", both.growth_rate, best
    yield "{} fall in λ from the chicks alone", best - model(chicks, 0).growth_rate
    yield "{} fall in λ from the adults alone", best - model(0, adults).growth_rate
    yield f"{{}} from both: {'over' if fall > limit else 'within'} the limit of {{}}", fall, limit
    yield "With your choice, numbers should fall by {}% a year.", 100 * (1 - both.growth_rate)
    shares = np.arange(500) / 1000
    passing = shares[best - both.growth_rates({harvest.HARVEST: shares}) <= limit]
    if len(passing):
        words = (
            f"With {'this' if adults else 'no'} bycatch, up to {{}}% of the chicks may be taken."
        )
        yield words, 100 * passing.max()
    else:
        yield ("This bycatch alone is over the limit, so no chicks may be taken.",)
    final, expected = data.query("year == 50")["count"], both.trajectory(50)["mean"].iloc[-1]
    assert abs(final.mean() - expected) < 4 * final.sem()
    words = "Of 2,000 birds, the matrix model leaves {} in year 50. With none taken it leaves {}."
    yield words, expected, neither.trajectory(50)["mean"].iloc[-1]
    worth = neither.reproductive_value
    yield "With none taken, a breeder is worth {} small chicks.", worth["breeder"] / worth.iloc[0]


def true_of_stock(data, settings):
    def surveyed(x):
        return data[data["variant"].str.endswith(f"survey_x={x}")]

    def near(x):
        return surveyed(x).query("year == 100")["true_near"] / 15

    own, final = surveyed(settings["survey_x"]), near(settings["survey_x"])
    assert own["unit"].nunique() == (1 if settings["boundary"] == 10 else 2)
    whales = own.query("year == 100").eval("true_near + true_far")
    yield "{}% of capacity in year 100, both stocks (median)", whales.median() / 75
    yield "{}% of capacity in year 100, near stock (median)", final.median()
    yield "{} of 20 histories end with the near stock below 54%", (final < 54).sum()
    yield "{} whales caught a year, on average", own["catch"].sum() / 2000
    first = own.query("replicate == 0").groupby("year")
    words = "The surveys put the whole coast at {} whales in year 0, and {} in year 95."
    yield words, *first["estimate"].sum()[[0, 95]]
    words = (
        "In that history the near stock goes from {}% to {}%, and the far stock from {}% to {}%."
    )
    yield (
        words,
        *first["true_near"].first()[[0, 100]] / 15,
        *first["true_far"].first()[[0, 100]] / 60,
    )
    limits = first["limit"].sum().loc[:99]
    yield "For the whole coast, the yearly limit ranges from {} to {}.", limits.min(), limits.max()
    words = "Its median is {}% with rough surveys, and {}% with excellent ones."
    yield words, near(70000).median(), near(1000).median()


def true_of_rescue(data, settings):
    wide = data.pivot(index=["variant", "replicate"], columns="year")
    sizes = wide["count"]
    left = (sizes > 0).cumprod(axis=1) == 1  # a release on an empty island is no survival
    assert (sizes[0] == settings["initial_size"]).all()
    assert sizes.max().max() <= settings["room"]
    lost = (~left).groupby("variant").sum()
    yield "{} of 100 colonies lost: no harm", lost[100]["outbred"]
    yield "{} of 100 colonies lost: harm", lost[100]["inbreeding"]
    yield "{} of 100 colonies lost: harm and rescue", lost[100]["rescue"]
    words = "By year 100, the losses are {} without the rescue and {} with it."
    if not settings["lethal_equivalents"]:
        words += " The harm is set to none, so the first two lines differ by luck at most."
        assert abs(lost[100]["outbred"] - lost[100]["inbreeding"]) < 4 * 50**0.5
    compared = ["inbreeding", "rescue"]
    yield words, *lost[100][compared]
    words = "In year 100 it is {} with no harm, {} with harm, and {} with the rescue too."
    yield words, *(sizes * left)[100].groupby("variant").mean()[["outbred", *compared]]
    year = max(year for year in lost if lost[year][compared].max() <= 90)
    words = "In year {} it is {}% without the rescue, and {}% with it."
    if lost[100].max() > 90:
        words += " A line stops when fewer than 10 colonies are left."
    for measure in ("inbreeding", "gene_diversity"):
        yield (
            words,
            year,
            *100 * wide[measure][year][left[year]].groupby("variant").mean()[compared],
        )


def true_of_colony(birds, settings):
    """The total, the islands, the chart and the books must all count the same birds."""
    lives, scene = downloaded(birds.data()), birds.scene
    living = lives.drop_duplicates("animal", keep="last").query("alive")["site"].value_counts()
    by_island = living.reindex(colony.ISLANDS, fill_value=0).to_dict()
    counts, ever = scene.history.table, lives["event"].value_counts().to_dict()
    assert scene.alive == by_island == counts.iloc[-1].to_dict()
    start, gains = 4 * settings["island_size"], ("birth", "immigration")
    change = sum(ever.get(event, 0) * (1 if event in gains else -1) for event in colony.BOOKS)
    assert start + change == living.sum() == birds._model.count()
    yield "{} alive\n{} at the start", living.sum(), start
    latest = lives[
        (lives["year"] == (len(counts) - 2) // 3) & (lives["season"] == birds._model.season)
    ]
    for event, words in colony.BOOKS.items():
        yield (
            f"{{}} {words}\n{{}} this season",
            ever.get(event, 0),
            (latest["event"] == event).sum(),
        )
    gaps = counts["north-refuge"] - counts["south-refuge"]
    yield "The widest gap between the two refuges so far is {}.", gaps.abs().max()


TRUTHS = {
    luck: true_of_luck,
    harvest: true_of_harvest,
    stock: true_of_stock,
    rescue: true_of_rescue,
}


def compare(said, truths):
    for sentence, truth in zip(said, truths, strict=True):
        says(sentence, *truth)


def check(page, settings, seed, seasons=4):
    if page is not colony:
        view = page.view(settings, seed)
        truths = TRUTHS[page](downloaded(view.data), settings)
        return compare(sentences(view.facts, view.panels), truths)
    birds = played(seasons - 3, seed, **settings)
    for _ in colony.SEASONS:
        birds.step()
        said = sentences(birds.scene.facts, [birds.scene.history])
        compare(said, true_of_colony(birds, settings))
    assert birds.running == (seasons < 3 * colony.YEARS)


@pytest.fixture(autouse=True)
def unclipped(monkeypatch):
    """Fail if anything in a chart is off its edge, or its legend covers the axes."""
    save = Figure.savefig

    def checked(figure, *args, **options):
        save(figure, *args, **options)
        used, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        where = figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel(), used
        assert min(used.x0, used.y0, width - used.x1, height - used.y1) > -0.01, where
        for legend in figure.legends:
            assert not legend.get_window_extent().overlaps(figure.axes[0].bbox), where
        low, high = figure.axes[0].get_ylim()
        for line in figure.axes[0].lines:
            if line.get_transform() is figure.axes[0].transData:
                assert all(low <= y <= high for y in line.get_ydata() if y == y), where

    monkeypatch.setattr(Figure, "savefig", checked)


@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize("page", PAGES, ids=name)
def test_all_sliders_at_one_end(page, end):
    check(page, corners(page)[end], 0)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_corner_and_the_opening(page):
    for settings in (page.LESSON.defaults, *corners(page)[1:-1]):
        check(page, settings, LARGEST_SEED, seasons=3)


@pytest.mark.slow
def test_the_smallest_and_hardest_hit_colony_to_its_end():
    settings = corners(colony)[-1] | {"island_size": 10}
    check(colony, settings, 1, seasons=3 * colony.YEARS)
