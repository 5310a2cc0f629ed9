"""The lessons in real Chromium."""

import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import offtake
from tests.support.lessons import PAGES, name
from tests.support.pages import check_page, tab_to

pytestmark = pytest.mark.slow


def settled(tab):
    tab.locator(".lesson:not(.busy)").wait_for()
    return tab


def predicted(tab):
    settled(tab).locator(".choices button").first.click()
    tab.locator(".panel").first.wait_for()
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
    tab = predicted(visit(""))
    expect(tab.locator(".bird")).to_have_count(160)
    slider(tab, "Birds on each island").press("Home")
    expect(tab.locator(".bird")).to_have_count(40)
    press(settled(tab), "Step")
    expect(tab.locator(".clock")).to_contain_text("Year 0, after the nanao")
    tab.locator(".bird.breeder").first.click()
    expect(tab.locator(".life")).to_contain_text("there at the start")
    tab.evaluate(
        """() => new MutationObserver(() => {
            const number = (e) => +e.textContent.match(/\\d+/);
            const all = (s) => document.querySelectorAll(s);
            (window.counts ||= []).push([
                number(all(".facts b")[0]),
                [...all(".islands figcaption")].reduce((sum, e) => sum + number(e), 0),
                all(".bird:not(.death, .harvest, .bycatch, .emigration)").length,
            ]);
        }).observe(document.querySelector(".shown"), {subtree: true, characterData: true})"""
    )
    press(tab, "▶")
    expect(tab.locator(".clock")).to_contain_text(re.compile("Year [2-9]|The end"))
    press(tab, "❚❚")
    counts = tab.evaluate("window.counts")  # at every moment that any of them changed
    assert len({total for total, *_ in counts}) > 1
    assert all(len(set(moment)) == 1 for moment in counts)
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
        ("luck", "Birds at the start", "End"),
        ("harvest", "Chicks harvested", "End"),
        ("stock", "Surveys", "End"),
    ],
)
def test_a_slider_changes_the_result_under_a_busy_sign(visit, path, label, key):
    tab = predicted(visit(path))
    pictures = tab.locator(".charts img")
    number, picture = fact(tab, 1).inner_text(), pictures.first.get_attribute("src")
    tab.evaluate(
        """() => new MutationObserver(() => {
            window.sawSign ||= document.querySelector(".sign").offsetParent !== null;
        }).observe(document.querySelector(".lesson"), {attributes: true})"""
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
    tab = settled(visit("luck"))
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
    expect(tab.locator(".question")).not_to_contain_text("About half die out")
    again = offtake.run(download(tab, "Scenario", tmp_path))
    assert again.seed == 42
    assert (
        pd.read_csv(download(tab, "Data", tmp_path))["count"].sum()
        == again.abundance["count"].sum()
    )
    press(tab, "Set them to the question")
    expect(slider(tab, "Adult survival")).to_have_attribute("aria-valuetext", "75%")
    expect(fact(tab, 0)).to_have_text("1.020")
    expect(tab.locator(".question")).to_contain_text("About half die out")


def test_a_copied_link_opens_the_same_run_and_a_bad_one_says_so(visit):
    teacher = predicted(visit("luck?initial_size=1e99&seed=42&<b>=1"))
    expect(teacher.locator(".note")).to_contain_text(["It opened at 5,000", "“<b>=1”"])
    before = fact(teacher, 2).inner_text()
    slider(teacher, "Good and bad years").press("End")
    expect(fact(teacher, 2)).not_to_have_text(before)
    teacher.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(teacher, "Copy link")
    expect(teacher.locator(".link")).to_contain_text("Copied")
    assert teacher.evaluate("navigator.clipboard.readText()") == teacher.url
    student = predicted(visit(teacher.url.rpartition("/")[2]))
    expect(student.get_by_label("Seed")).to_have_value("42")
    expect(student.locator(".note")).to_have_count(0)
    assert student.locator(".shown").inner_text() == teacher.locator(".shown").inner_text()
    student.get_by_role("link", name="Chicks or adults?").click()
    student.wait_for_url("**/harvest?*")
    student.go_back()
    expect(slider(student, "Good and bad years")).to_have_attribute("aria-valuetext", "± 60%")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_page_asks_first_and_works_by_keyboard_and_on_a_phone(visit, page):
    lesson = page.LESSON
    tab = visit("")
    tab_to(tab, tab.get_by_role("link", name=lesson.title)).press("Enter")
    expect(tab.locator("h1")).to_have_text(lesson.title)
    expect(settled(tab).locator(".panel, .explanation, .downloads, .player")).to_have_count(0)
    expect(tab.locator(".facts")).to_have_count(int(name(page) == "colony"))  # at its start
    check_page(tab)

    tab_to(tab, tab.locator(".choices button").nth(lesson.question.right)).press("Enter")
    tab_to(tab, tab.get_by_role("button", name="Show the answer")).press("Space")
    expect(tab.locator(".question")).to_contain_text(f"You were right. {lesson.question.answer}")
    control = lesson.controls[0]
    position = control.values.index(control.default)
    tab_to(tab, slider(tab, control.label)).press("ArrowLeft" if position else "ArrowRight")
    moved = control.values[abs(position - 1)]
    tab.wait_for_url(f"**/*{control.name}={moved:g}&*")
    refusal = tab.locator(".seed").get_by_text("The seed is still 1")
    for _ in range(20):  # typed this fast, Enter can reach Solara before the letter does
        if not refusal.count():
            tab_to(settled(tab), tab.get_by_label("Seed")).type("x\n")
            tab.wait_for_timeout(300)
    expect(refusal).to_be_visible()
    settled(tab)
    if name(page) == "colony":
        tab_to(tab, tab.get_by_role("button", name="Step")).press("Enter")
        expect(tab.locator(".clock")).to_contain_text("nanao")
        tab_to(tab, tab.get_by_role("listbox", name="North refuge")).press("ArrowRight")
        expect(tab.locator(".life")).to_contain_text("at the north refuge island")
    with tab.expect_download() as arrival:
        tab_to(tab, tab.get_by_role("button", name="CSV").first).press("Enter")
    assert pd.read_csv(arrival.value.path()).shape[1] > 2
    check_page(tab)


def test_two_tabs_share_nothing(visit):
    one, other = predicted(visit("")), settled(visit(""))
    press(one, "Step")
    expect(one.locator(".question")).to_contain_text("Now test it")
    expect(one.locator(".clock")).to_contain_text("after the nanao")
    expect(other.locator(".question")).not_to_contain_text("Now test it")
    press(predicted(other), "Step")  # a shared colony would now be past the rama
    expect(other.locator(".clock")).to_contain_text("after the nanao")
    for tab in (one, other):
        tab.get_by_role("link", name="Luck").click()
        expect(tab.locator("h1")).to_have_text("Luck")
        expect(fact(predicted(tab), 0)).to_have_text("1.020")
    slider(one, "Adult survival").press("End")
    expect(fact(one, 0)).to_have_text("1.101")
    slider(other, "Daughters per adult").press("Home")
    expect(fact(other, 0)).to_have_text("0.941")  # with adult survival still 0.75
    expect(fact(one, 0)).to_have_text("1.101")


def test_nothing_spills_out_of_its_box_on_a_laptop_or_a_projector(visit):
    tab = visit("")
    for number, title in enumerate(page.LESSON.title for page in PAGES):
        tab.locator("nav.lessons a").nth(number).click()
        expect(tab.locator("h1")).to_contain_text(title)
        predicted(tab)
        for width, height in [(1024, 768), (1366, 768), (1920, 1080)]:
            tab.set_viewport_size({"width": width, "height": height})
            spilling = tab.locator("html, header, .card, .question, .facts > div").evaluate_all(
                "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
            )
            assert not spilling, (title, width)
