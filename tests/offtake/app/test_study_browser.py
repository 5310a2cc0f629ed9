"""Whole studies in real Chromium, done as someone who writes no code would do them."""

import io
import json
import re

import openpyxl
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from tests.scenarios.readers.vortex.projects import project
from tests.support.pages import check_page, tab_to

pytestmark = pytest.mark.slow

# Its first row leaves a doubt: is 0.3 young, or juveniles that stay?
MATRIX = ",juvenile,adult\njuvenile,0.3,0.5\nadult,0.4,0.8\n"
CATCHES = "Year,Catch\n" + "".join(f"{year},120\n" for year in range(1990, 2020))
SURVEYS = "Year,Estimate,CV\n2008,21000,0.3\n2018,24000,0.25\n"


def field(tab, label):
    return tab.get_by_label(label, exact=True)


def button(tab, label):
    return tab.get_by_role("button", name=label, exact=True)


def upload(tab, label, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    field(tab, label).set_input_files(file)
    expect(tab.get_by_text(f"Holding {name}")).to_be_visible()


def beside(control):
    return control.locator("xpath=..").locator(".mistake")


def start(tab, kind):
    field(tab, "Start from").select_option(label=kind)


def download(tab, label, folder):
    with tab.expect_download() as arrival:
        button(tab, label).press("Enter")
    arrival.value.save_as(path := folder / arrival.value.suggested_filename)
    return path


def run_and_repeat(tab, folder):
    """Run the study, and check that the command line makes the same of its scenario."""
    field(tab, "Years to run").fill("12")
    field(tab, "Replicates").fill("40")
    button(tab, "Run").click()
    expect(tab.locator(".results-of-run img")).to_be_visible()
    arguments = ["run", str(download(tab, "Scenario", folder)), "--out", str(folder / "out")]
    outcome = CliRunner().invoke(app, [*arguments, "--no-report", "--json", "--workers", "1"])
    assert outcome.exit_code == 0, outcome.output
    again = json.loads(outcome.stdout)
    assert (again["years"], again["replicates"]) == (12, 40)
    assert tab.locator(".findings li").all_inner_texts() == again["findings"]
    book = openpyxl.load_workbook(io.BytesIO(download(tab, "Workbook", folder).read_bytes()))
    numbers = {
        x for sheet in book for row in sheet.values for x in row if isinstance(x, float | int)
    }
    for row in again["summary"]:
        assert pytest.approx(row["final_size_mean"], rel=1e-12) in list(numbers)
    return again


def test_a_whole_study_from_a_matrix(visit, tmp_path):
    tab = visit("study")
    start(tab, "Your projection matrix")
    upload(tab, "Matrix", "my petrel.csv", MATRIX)
    field(tab, "Animals at the start").fill("300")
    button(tab, "Open").click()
    births = field(tab, "Which entries are births")
    expect(beside(births)).to_contain_text(
        "my petrel.csv: it is not clear which entries are births"
    )
    check_page(tab)
    births.fill("1:2")
    field(tab, "When they are counted").select_option(label="Before breeding")
    button(tab, "Open").click()
    growth = tab.locator(".outlook .facts b")
    expect(growth).to_have_text("λ = 1.0623")  # (1.1 + √1.05) / 2

    survival = field(tab, "adult stays")
    survival.fill("80")
    expect(beside(survival)).to_contain_text("80")
    button(tab, "Run").click()
    expect(tab.get_by_text("First mend what is marked above")).to_be_visible()
    expect(survival).to_have_value("80")
    survival.fill("0,7")
    expect(growth).to_have_text("λ = 0.9899")  # (1 + √0.96) / 2
    expect(beside(survival)).to_have_count(0)

    button(tab, "Add an option").click()
    option = tab.get_by_role("group", name="Option 2")
    option.get_by_label("Change a rate").select_option("harvest")
    button(option, "Add the rate").click()
    field(option, "harvest").fill("0.1")
    field(option, "Name").fill("A <b>tenth</b> & more")
    expect(growth).to_have_text(["λ = 0.9899", "λ = 0.8909"])
    expect(tab.locator(".outlook")).to_contain_text("A <b>tenth</b> & more, from 300")

    again = run_and_repeat(tab, tmp_path)
    assert len(again["variants"]) == 2
    assert "<img" in download(tab, "Report", tmp_path).read_text(encoding="utf-8")
    check_page(tab)
    field(tab, "Seed").fill("5")
    expect(tab.locator(".outdated")).to_contain_text("before your last change")


def test_a_whole_study_from_a_vortex_project(visit, tmp_path):
    tab = visit("study")
    start(tab, "Your Vortex project")
    upload(tab, "Project", "owls.xml", project({"SetKin": 0.1}, {"Name": "small", "K": 30}))
    button(tab, "Open").click()
    without = field(tab, "Go on without")
    expect(beside(without)).to_contain_text("starting-kinships")
    without.fill("starting-kinships")
    button(tab, "Open").click()
    expect(tab.locator(".caution").first).to_contain_text("Left out of the Vortex project")
    expect(tab.locator(".outlook .facts b").first).to_contain_text("λ = 1.01")  # Vortex's r: 0.0117
    assert list(run_and_repeat(tab, tmp_path)["variants"]) == ["plain", "small"]


def test_chicks_to_spare_in_six_steps_by_keyboard(visit):
    tab = visit("")
    tab_to(tab, tab.get_by_role("link", name="Your study")).press("Enter")
    tab_to(tab, field(tab, "Start from")).type("A seab")
    tab_to(tab, field(tab, "Species")).type("Northern g")
    tab_to(tab, field(tab, "Breeding pairs")).type("5000")
    tab_to(tab, button(tab, "Open")).press("Enter")
    tab_to(tab, button(tab, "Find how many")).press("Enter")
    answer = tab.locator(".answer b")
    expect(answer).to_have_text(re.compile(r"The stage “chick” can spare up to [34]\d\d ± \d+"))
    check_page(tab)
    tab_to(tab, button(tab, "Add this removal as an option")).press("Enter")
    expect(tab.locator(".outlook .facts")).to_contain_text(re.compile(r"Remove [34]\d\d a year"))


def test_a_run_is_cancelled_and_two_tabs_share_no_study(visit):
    one, other = visit("study"), visit("study")
    button(one, "Open").click()
    field(one, "Replicates").fill("100000")
    button(one, "Run").press("Enter")
    one.wait_for_function("document.querySelector('progress')?.value > 0")
    one.keyboard.press("Enter")  # the same button now cancels
    expect(one.get_by_text("Cancelled.")).to_be_visible()
    expect(one.locator(".findings")).to_have_count(0)
    one.get_by_role("link", name="Catch limit").click()
    one.get_by_role("link", name="Your study").click()
    expect(field(one, "Replicates")).to_have_value("100000")
    button(other, "Open").click()
    expect(field(other, "Replicates")).not_to_have_value("100000")


def test_a_catch_limit_from_two_files(visit):
    tab = visit("limits")
    upload(tab, "Catches", "catches.csv", CATCHES)
    field(tab, "Surveys").set_input_files(
        {"name": "big.csv", "mimeType": "text/csv", "buffer": b"0" * 20_000_001}
    )
    expect(beside(field(tab, "Surveys"))).to_contain_text("20 MB")
    upload(tab, "Surveys", "surveys.csv", SURVEYS)
    year = field(tab, "First year of the limit")
    tab_to(tab, year).type("2020")
    columns = {"year": [2008, 2018], "estimate": [21000, 24000], "cv": [0.3, 0.25]}
    limit = offtake.catch_limit({"year": range(1990, 2020), "catch": [120] * 30}, columns, 2020)
    # N_min = 24,000 / exp(0.842 √ln(1 + 0.25²)) = 19,506, and PBR is a hundredth of that.
    expect(tab.locator(".facts b")).to_have_text([f"{limit:,.1f}", "195.1"])
    expect(tab.get_by_role("table", name="Surveys used")).to_contain_text("24,000")
    expect(tab.locator("figure img")).to_be_visible()
    check_page(tab)
    recovery = field(tab, "Recovery factor, for PBR")
    recovery.fill("50")
    expect(beside(recovery)).to_have_text("This must be from 0 to 1, not 50. For 50%, write 0.5.")
    expect(tab.locator(".facts")).to_have_count(0)
