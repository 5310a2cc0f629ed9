"""The page's order, its methods, and the workbook."""

import io
import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import offtake
from offtake.views import workbook as workbooks
from offtake.views.figures.run.overview import overview
from offtake.views.report import methods, write_report
from offtake.views.report.page import Section, write_document
from offtake.views.source import Source
from offtake.views.tables.layout import Table, table_of
from scenarios.language.scenario import parse
from tests.support.paths import DATA

TEXT = """
format = 1
first_year = 2020
stages = ["bird"]
parameters = { survival = 0.8, births = 0.25, culled = 0 }
sites.island.initial = 500
about.abundance.label = "gulls"
about.survival = { label = "Adult survival", unit = "a year", source = "Smith (2001)" }
about.culled = { label = "Birds culled", source = "The licence" }
environment.survival.sd = 0.05
[[seasons]]
name = "year"
events = [
    { type = "remove", cause = "cull", number = "culled" },
    { type = "survive", probability = "survival" },
    { type = "reproduce", young = "bird", mean = "births" },
]
[variants.none]
label = "No cull"
[variants.cull]
label = "Ten a year"
parameters.culled = 10
"""


def run(text=TEXT, **options):
    settings = {"seed": 7, "engine": "counts", "years": 6, "replicates": 30} | options
    return offtake.run(parse(text), **settings)


def said(result, *parts):
    blocks = [block for part in parts or methods.PARTS for block in part(Source(result))]
    tables = [block for block in blocks if isinstance(block, Table)]
    cells = [cell for t in tables for column in (*t.names, *t.figures) for cell in column.cells]
    return " ".join([*(block for block in blocks if isinstance(block, str)), *cells])


def test_the_overlaid_figure_has_each_options_median_by_calendar_year():
    result = run()
    (captioned,) = overview(Source(result))
    sizes = result.abundance.groupby(["variant", "year", "replicate"])["count"].sum().unstack()
    for figure in (captioned.figure, captioned.for_phones):
        (panel,) = figure.axes
        assert [line.get_label() for line in panel.lines] == ["No cull", "Ten a year"]
        assert list(panel.lines[1].get_xdata()) == list(range(2020, 2027))
        np.testing.assert_allclose(panel.lines[1].get_ydata(), sizes.loc["cull"].median(axis=1))
        assert panel.get_ylabel() == "Gulls"


def test_of_many_options_the_figure_shows_the_first_and_the_extremes():
    births = [0.25, 0.26, 0.1, 0.5, 0.24, 0.23, 0.27, 0.28, 0.22]
    (captioned,) = overview(Source(run(variants="none", sweep={"births": births}, replicates=3)))
    labels = [line.get_label() for line in captioned.figure.axes[0].lines]
    assert {f"births = {x}" for x in (0.25, 0.1, 0.5)} < set(labels) and len(labels) == 6
    assert "5 of the 8" in captioned.caption


def test_every_named_cause_is_totalled_and_compared():
    result = run()
    assert list(result.summary.query("site == 'all'")["total_cull_mean"]) == [0, 60]
    assert list(result.differences.query("measure == 'total_cull'")["difference"]) == [60, 60]


def test_the_methods_say_what_was_run():
    text = said(run(chance={"environmental": True}, shared_luck=False))
    for words in ("Smith (2001)", "Adult survival", "30 times", "seed 7", "counts engine", "beta"):
        assert words in text
    assert "its own demographic luck" in text and "in 2020, has 500 gulls" in text
    assert "share their demographic luck" in said(run())


def test_a_source_is_not_credited_with_a_value_that_was_changed():
    assert "Smith" not in said(run(parameters={"survival": 0.7}), methods.rates)
    assert "The licence" not in said(run(variants="cull"), methods.rates)


def test_many_unlabelled_formulas_are_left_to_the_scenario_file():
    result = offtake.run("seabird-impact", years=1, replicates=1, workers=1)
    text = said(result, methods.rates)
    assert "Adult survival" in text and "immature_survival_loss = 0" not in text


def test_the_check_against_theory_is_the_one_that_was_made():
    text = TEXT.replace('{ type = "remove", cause = "cull", number = "culled" },', "")
    result = run(text, variants="none")
    row = result.summary.iloc[-1]
    gap = abs(row.final_size_mean - 500) / row.final_size_se  # 0.8 × 1.25 = 1
    assert f"gap is {gap:.1f} standard errors" in said(result, methods.checks)
    text = text.replace("survival.sd = 0.05", "survival = { sd = 0.05, autocorrelation = 0.5 }")
    for options in ({"replicates": 2}, {"chance": {"environmental": True}}):
        assert "were not tested" in said(run(text, variants="none", **options), methods.checks)


def test_the_workbook_holds_the_tables_and_no_formula(tmp_path):
    names = ['=HYPERLINK("x")', "#N/A", "+1\\u0007"]
    text = TEXT.replace('"No cull"', f"'{names[0]}'").replace("Smith (2001)", names[1])
    result = run('title = "=1+1"' + text.replace("Birds culled", names[2]))
    path = result.save_workbook(tmp_path / "new" / "gulls.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, keep_default_na=False, engine="openpyxl")
    assert set(result.findings) < set(sheets["Findings"]["=1+1"])
    for name in ("Summary", "Differences", "Counterfactuals"):
        table = getattr(result, name.lower()).query("site == 'all'").dropna(axis=1)
        numbers = table.select_dtypes("number")
        np.testing.assert_allclose(sheets[name][numbers.columns].astype(float), numbers)
    last = sheets["Yearly"].query("year == 2026")
    assert list(last["size_median"]) == list(sheets["Summary"]["final_size_median"])
    assert list(last["label"]) == [names[0], "Ten a year"]
    assert names[1] in set(sheets["Parameters"]["source"])
    with zipfile.ZipFile(path) as archive:
        for part in archive.namelist():
            assert b"<f>" not in archive.read(part) and b't="e"' not in archive.read(part)
    for wrong, message in ((path, "exists"), (tmp_path / "x.csv", "xlsx"), (3, "xlsx")):
        with pytest.raises(offtake.InputError, match=message):
            result.save_workbook(wrong)


def test_a_workbook_says_what_it_leaves_out(monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_CELLS", 100)
    book = openpyxl.load_workbook(io.BytesIO(workbooks.workbook(Source(run()))))
    lines = [row[0].value or "" for row in book["Findings"]]
    assert "(only " in next(line for line in lines if line.startswith("Yearly"))
    assert 2026 in [cell.value for cell in book["Yearly"]["D"]]
    monkeypatch.undo()
    book = openpyxl.load_workbook(io.BytesIO(workbooks.workbook(Source(run()))))
    assert not any("(only " in (row[0].value or "") for row in book["Findings"])


def test_another_analysis_can_write_a_page_in_the_same_layout(tmp_path):
    table = table_of("Shares", pd.DataFrame({"rate": ["<s7>"], "share": ["70%"]}))
    sections = [
        Section("", [table]),
        Section("Empty", []),
        Section("More", ["Words."], folded=True),
    ]
    page = write_document(tmp_path, "Title", findings=["Found."], sections=sections)
    text = page.read_text(encoding="utf-8")
    assert text.index("Found.") < text.index("&lt;s7&gt;") < text.index("<details")
    assert "Empty" not in text


def test_a_folder_of_the_first_release_has_findings_and_ratios(tmp_path):
    result = offtake.read(DATA / "format-1" / "results")
    assert "netted" in result.findings[0]
    assert set(result.counterfactuals["variant"]) == {"nets-banned"}
    assert result.save_workbook(tmp_path / "seals.xlsx").exists()


@pytest.mark.slow
def test_the_page_is_in_order_and_the_same_on_two_cores(tmp_path):
    result = run()
    one, two = (write_report(result, tmp_path / str(n), n).read_text("utf-8") for n in (1, 2))
    assert one == two
    marks = result.findings[0], 'id="overview"', "The options in 2026", "<details", 'id="methods"'
    assert sorted(marks, key=one.index) == list(marks)


@pytest.mark.slow
def test_the_page_fits_a_phone_and_prints_what_is_folded(tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    playwright = pytest.importorskip("playwright.sync_api")
    if browser is None:
        pytest.skip("no Chromium")
    path = write_report(run(), tmp_path)
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser, args=["--no-sandbox"]).new_page()
        page.set_viewport_size({"width": 390, "height": 844})
        page.goto(path.as_uri())
        second = page.locator(".findings li").nth(1).bounding_box()
        assert second["y"] + second["height"] < 844
        shown = "document.getElementById('counterfactuals').checkVisibility()"
        assert not page.evaluate(shown)
        page.emulate_media(media="print")
        assert page.evaluate(shown)
        page.emulate_media(media="screen")
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
