"""The lessons in real Chromium."""

import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import offtake


@pytest.fixture
def visit(visit):
    return lambda path: settled(visit(path))


def settled(tab):
    tab.locator(".page:not(.busy) .facts").wait_for()
    return tab


def fact(tab, index):
    return tab.locator(".facts b").nth(index)


def slider(tab, label):
    return tab.get_by_role("slider", name=label)


def press(tab, label):
    tab.get_by_role("button", name=label, exact=True).click()


def download(tab, label, folder):
    with tab.expect_download() as arrival:
        settled(tab).locator(".downloads").get_by_text(label, exact=True).click()
    path = Path(folder, arrival.value.suggested_filename)
    arrival.value.save_as(path)
    return path


def test_a_colony_is_stepped_read_played_and_reset(visit, tmp_path):
    tab = visit("")
    expect(tab.locator(".bird")).to_have_count(160)
    slider(tab, "Birds on each island").press("Home")
    expect(tab.locator(".bird")).to_have_count(40)
    press(settled(tab), "Step")
    expect(tab.locator(".clock")).to_contain_text("Year 0, after the nanao")
    tab.locator(".bird.breeder").first.click()
    expect(tab.locator(".life")).to_contain_text("there at the start")
    press(tab, "▶")
    expect(tab.locator(".clock")).to_contain_text(re.compile("Year [1-9]|The end"))
    press(tab, "❚❚")
    assert "birth" in set(pd.read_csv(download(tab, "Data", tmp_path))["event"])
    press(tab, "Reset")
    expect(tab.locator(".clock")).to_contain_text("The start")
    expect(tab.locator(".life")).to_contain_text("Click any bird")
    press(tab, "▶")
    expect(tab.locator(".clock")).to_contain_text("Year")
    slider(tab, "Birds on each island").press("End")  # while it plays
    expect(tab.locator(".bird")).to_have_count(320)
    expect(tab.get_by_role("button", name="Step")).to_be_enabled()
    assert "island_size = 80" in download(tab, "Scenario", tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("path", "label", "key"),
    [
        ("luck", "Birds at the start", "Home"),
        ("harvest", "bycatch", "End"),
        ("stock", "Surveys", "End"),
    ],
)
def test_a_slider_changes_the_result_under_a_busy_sign(visit, path, label, key):
    tab = visit(path)
    pictures = tab.locator(".charts img")
    number, picture = fact(tab, 1).inner_text(), pictures.first.get_attribute("src")
    tab.evaluate(
        """() => new MutationObserver(() => {
            window.sawSign ||= document.querySelector(".sign").offsetParent !== null;
        }).observe(document.querySelector(".page"), {attributes: true})"""
    )
    slider(tab, label).press(key)
    expect(fact(tab, 1)).not_to_have_text(number)
    expect(pictures.first).not_to_have_attribute("src", picture)
    expect(tab.get_by_text("Computing…")).to_be_hidden()
    assert tab.evaluate("window.sawSign")
    tab.wait_for_function(
        "[...document.querySelectorAll('.charts img')].every(i => i.naturalWidth)"
    )


def test_a_student_predicts_tests_and_takes_the_run_home(visit, tmp_path):
    tab = visit("luck")
    press(tab, "Never")
    press(tab, "Show the answer")
    expect(tab.locator(".question")).to_contain_text("Not so. About half die out.")
    seed = tab.get_by_label("Seed")
    seed.fill("-4x")
    seed.press("Enter")
    expect(tab.locator(".seed")).to_contain_text("Use up to 9 digits")
    seed.fill("42")
    seed.press("Enter")
    for _ in range(4):  # faster than it can compute: the last position must win
        slider(tab, "Adult survival").press("ArrowRight")
    expect(fact(tab, 0)).to_have_text("1.052")  # λ² = 0.79 λ + 0.6 × 0.46
    again = offtake.run(download(tab, "Scenario", tmp_path))
    assert again.seed == 42
    assert (
        pd.read_csv(download(tab, "Data", tmp_path))["count"].sum()
        == again.abundance["count"].sum()
    )


def test_two_tabs_share_nothing(visit):
    one, other = visit(""), visit("")
    press(one, "Step")
    press(one, "Yes, exactly")
    expect(one.locator(".question")).to_contain_text("Now test it")
    expect(one.locator(".clock")).to_contain_text("after the nanao")
    press(other, "Step")  # a shared colony would now be past the rama
    expect(other.locator(".clock")).to_contain_text("after the nanao")
    expect(other.locator(".question")).not_to_contain_text("Now test it")
    for tab in (one, other):
        tab.get_by_role("link", name="Luck").click()
        expect(fact(tab, 0)).to_have_text("1.020")
    slider(one, "Adult survival").press("End")
    expect(fact(one, 0)).to_have_text("1.101")
    slider(other, "Daughters per adult").press("Home")
    expect(fact(other, 0)).to_have_text("0.941")  # with adult survival still 0.75
    expect(fact(one, 0)).to_have_text("1.101")


def test_nothing_spills_out_of_its_box_on_a_laptop_or_a_projector(visit):
    tab = visit("")
    for number, title in enumerate(["Watch a colony", "Luck", "Chicks or adults?", "hidden stock"]):
        tab.locator("nav a").nth(number).click()
        expect(tab.locator("h1")).to_contain_text(title)
        settled(tab)
        for width, height in [(1024, 768), (1366, 768), (1920, 1080)]:
            tab.set_viewport_size({"width": width, "height": height})
            spilling = tab.locator(
                "html, header, aside, .card, .question, .facts > div"
            ).evaluate_all(
                "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
            )
            assert not spilling, (title, width)
