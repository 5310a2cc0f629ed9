"""What every page of the app must pass, given a Playwright tab."""

from axe_playwright_python.sync_playwright import Axe

PHONE = {"width": 390, "height": 844}


def barriers(tab):
    """What axe-core finds wrong with the page as it stands: each rule, and where."""
    found = Axe().run(tab).response["violations"]
    return [(rule["id"], [node["html"][:200] for node in rule["nodes"][:3]]) for rule in found]


def check_page(tab):
    """The page passes axe-core, and fits a phone with no scrolling sideways."""
    assert not barriers(tab)
    size = tab.viewport_size
    tab.set_viewport_size(PHONE)
    spilling = tab.locator("html, header, main, .card").evaluate_all(
        "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
    )
    assert not spilling
    assert not barriers(tab)
    tab.set_viewport_size(size)


def tab_to(tab, target, most=300):
    """Press Tab until the target has the focus, as someone with no mouse would."""
    target.wait_for()
    for _ in range(most):
        if target.evaluate("e => e === document.activeElement"):
            return tab.keyboard
        tab.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {target}")
