"""The report: its figures show the tables' numbers, odd runs end well, and names stay text."""

import json
import re
import warnings
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from offtake.views import source
from offtake.views.figures.run.catches import selection
from offtake.views.report import write_report
from offtake.views.report.contents import captioned_figures
from offtake.views.terminal import print_summary
from scenarios.language.scenario import parse
from scenarios.language.shipped import shipped

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

SIMPLE = """
format = 1
stages = ["young", "adult"]
parameters = { size = 30, survival = 0.8, births = 0.3, taken = 0.05 }
sites.island.initial = { adult = "size" }
risk.quasi_extinction = 5
[[seasons]]
name = "year"
[[seasons.events]]
type = "hazard"
share = "taken"
[[seasons.events]]
type = "transition"
fates = { young = { adult = "survival" }, adult = { adult = "survival" } }
births = [{ parent = "adult", young = "young", mean = "births" }]
"""


def run(text=SIMPLE, **options):
    settings = {"seed": 1, "engine": "counts", "years": 8, "replicates": 12} | options
    return offtake.run(parse(text), **settings)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


def line(figure, label, panel=0):
    return next(x for x in figure.axes[panel].lines if x.get_label() == label).get_ydata()


def test_the_fan_chart_shows_the_agents_mean_and_the_matrix_written_by_hand():
    result = run()
    figure = result.figures()["abundance"]
    totals = result.abundance.groupby(["year", "replicate"])["count"].sum().unstack()
    np.testing.assert_allclose(line(figure, "Agents, mean"), totals.mean(axis=1))
    matrix = 0.95 * np.array([[0, 0.3], [0.8, 0.8]])
    expected = [(np.linalg.matrix_power(matrix, year) @ [0, 30]).sum() for year in range(9)]
    np.testing.assert_allclose(line(figure, "Matrix model (exact)"), expected)
    outer = figure.axes[0].collections[1].get_paths()[0].vertices
    assert outer[outer[:, 0] == 8, 1].max() == pytest.approx(totals.loc[8].quantile(0.95))


def test_a_notebook_can_show_a_figure_without_pyplot():
    assert run().figures()["abundance"]._repr_png_().startswith(b"\x89PNG")


def test_the_exact_band_is_drawn_only_where_it_holds():
    def labels(result):
        return {x.get_label() for x in result.figures()["abundance"].axes[0].lines}

    text = f"{SIMPLE}[environment]\nsurvival.sd = 0.05"
    assert "90% from exact moments" in labels(run(text))
    independent = labels(run(text, chance={"environmental": True}))  # only the mean is exact
    assert "Matrix model (exact)" in independent and "90% from exact moments" not in independent
    varying = labels(run(f"{text}\nsurvival.autocorrelation = 0.5", chance={"environmental": True}))
    assert "Matrix model (approximation)" in varying and "90% from exact moments" not in varying


def test_the_extinction_curve_counts_the_empty_replicates():
    result = run(parameters={"size": 2, "births": 0.1}, replicates=40)
    totals = result.abundance.groupby(["year", "replicate"])["count"].sum().unstack()
    curve = line(result.figures()["extinction"], "Agents")
    assert curve[-1] > 0
    np.testing.assert_allclose(curve, 100 * (totals == 0).mean(axis=1))


def test_a_managed_run_shows_its_books():
    result = offtake.run("whales-two-stocks", replicates=3, years=20, seed=1, engine="counts")
    figures = result.figures()
    books = result.management.query("variant == 'msyr-4'")
    limits = books.groupby("year")["limit"].mean()
    np.testing.assert_allclose(line(figures["limits"], "Limit, mean", 1)[:-1], limits)
    seen = books.query("replicate == 0")["estimate"].dropna()
    np.testing.assert_allclose(line(figures["surveys"], "Survey estimate", 1), seen)
    assert list(line(figures["abundance"], "0.54 K")) == [0.54, 0.54]
    assert not {"extinction", "sweep", "weights", "variance"} & set(figures)


def test_a_catch_at_an_unusual_site_is_not_taken_for_selection():
    counts = pd.DataFrame(
        [[0, "a", "small", 90, 9], [0, "a", "large", 10, 1], [0, "b", "large", 900, 0]],
        columns=["year", "site", "weight", "available", "taken"],
    ).set_index(["year", "site", "weight"])
    assert selection(counts, "weight").loc["small"].tolist() == [90, 90]


def test_a_figure_says_when_it_leaves_something_out(monkeypatch):
    monkeypatch.setattr(source, "MOST_REPLICATES", 4)
    result = run(sweep={"taken": np.linspace(0, 0.3, 30)}, years=3)
    found = {captioned.name: captioned for captioned in captioned_figures(source.Source(result))}
    assert "24 of the 30 variants" in found["abundance"].caption
    assert "first 4 of the 12 replicates" in found["stages"].caption
    sizes = result.summary.query("site == 'all'")["final_size_mean"]
    np.testing.assert_allclose(found["sweep"].figure.axes[0].lines[0].get_ydata(), sizes)


MANY_SITES = "\n".join(f"sites.s{i}.initial = {{ adult = {i} }}" for i in range(200))
ODD_RUNS = {
    "empty": {"parameters": {"size": 0}, "sweep": {"taken": [0, 0.1]}},
    "one replicate of one year": {"replicates": 1, "years": 1, "sweep": {"taken": [0, 0.1]}},
    "no breeders": {"parameters": {"births": 0}},
    "all die at once": {"parameters": {"births": 0, "survival": 0}},
    "no chance": {"chance": {"demographic": False}},
    "enormous": {"chance": {"demographic": False}, "parameters": {"births": 900}, "years": 150},
    "many sites": {"text": re.sub("sites.island.*", MANY_SITES, SIMPLE), "replicates": 3},
}


@pytest.mark.slow
@pytest.mark.parametrize("case", ODD_RUNS)
def test_odd_runs_end_sensibly(case, tmp_path, capsys):
    result = run(**ODD_RUNS[case])
    print_summary(result)
    shown = capsys.readouterr().out + Page(write_report(result, tmp_path)).text
    assert "final size" in shown
    assert not re.search(r"\b(nan|inf|none%)\b", shown, re.IGNORECASE)
    assert not np.isinf(result.summary.select_dtypes(float)).any(axis=None)


def test_names_stay_text(tmp_path, capsys):
    warnings.filterwarnings("ignore", "No font here")  # pytest restores the filters
    tag, formula, path = "<script>x()</script>", r"$\oops{$ [bold]&", "../../鯨 {{7*7}}"
    text = SIMPLE.replace("sites.island", f"sites.{json.dumps(formula)}")
    text = text.replace(
        "[[seasons]]", f'title = "</title>{tag}"\nsites._x.initial = 9\n[[seasons]]'
    )
    for name in (tag, path):
        text += f"[variants.'{name}']\ndescription = \"{tag}\\u001b[2J\"\n"
    result = run(text)
    print_summary(result)
    printed = capsys.readouterr().out
    page = Page(write_report(result, tmp_path / "out"))
    for name in (tag, formula, path):
        assert name in printed and name in page.text
    assert "\x1b" not in printed and "script" not in page.tags
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    for file in files:
        name = file.relative_to(tmp_path).as_posix()
        assert re.fullmatch(r"out/(report\.(html|xlsx)|figures/[a-z-]+\.(png|svg|csv))", name)
        if file.suffix == ".svg":
            assert not any("script" in part.tag for part in ElementTree.parse(file).iter())
    legend = result.figures()["differences"].legends[0]
    assert [entry.get_text().strip() for entry in legend.texts] == [r"\$\oops{\$ [bold]&", "_x"]


def test_the_command_writes_the_same_report_again(tmp_path):
    run(out=tmp_path / "run", years=2)
    page = tmp_path / "run" / "report.html"
    first = page.read_bytes()
    page.unlink()
    done = CliRunner().invoke(app, ["report", str(tmp_path / "run")])
    assert done.exit_code == 0 and "growth" in done.output
    assert page.read_bytes() == first
    assert CliRunner().invoke(app, ["report", str(tmp_path / "none")]).exit_code == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped())
def test_no_lettering_falls_off_a_shipped_scenarios_figures(name):
    for title, figure in offtake.run(name, replicates=3, years=12, seed=1).figures().items():
        figure.draw_without_rendering()
        drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.02, title
