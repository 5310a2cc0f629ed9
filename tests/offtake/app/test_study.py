"""“Your study” and “Catch limit” without a browser."""

import asyncio
import base64
import tempfile

import pytest

import offtake
from offtake.app import server
from offtake.app.forms import uploads
from offtake.app.forms.fields import Field
from offtake.app.forms.uploads import Upload
from offtake.app.limits.calculation import work_out
from offtake.app.study import form, running, sparing
from offtake.app.study.starts import open_study, starts

# With no luck, a number h taken just before the count gives N' = 1.1 N − h.
HERD = """format = 1
stages = ["adult"]
[run]
years = 10
replicates = 2
[chance]
demographic = false
[parameters]
s = 0.8  # from ringing
[about]
s = { label = "Survival", unit = "a year", source = "Table 2" }
[sites.range]
initial = 1000
[[seasons]]
name = "year"
[[seasons.events]]
type = "transition"
fates.adult = { adult = "s" }
births = [{ parent = "adult", young = "adult", mean = 0.3 }]
"""
SURVIVAL, BIRTHS = ("parameters", "s"), ("seasons", 0, "events", 0, "births", 0, "mean")
TAKE = {"stage": "adult", "way": "number", "moment": None}


def files(name, text):
    return (Upload(name, text.encode()),)


def opened(text=HERD):
    return open_study(starts()["scenario"], {"scenario": files("herd.toml", text)})


def growth(study):
    return offtake.matrix(form.build(study).sound()).growth_rate


@pytest.mark.parametrize(("text", "value"), [("0,85", 0.85), (" 12 ", 12), ("−1e-2", -0.01)])
def test_a_number_is_read_as_people_type_it(text, value):
    assert Field("x", "X").read({"x": text}) == value


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("number", "5,000"),
        ("number", "85%"),
        ("number", "nan"),
        ("whole", "5.000"),
        ("whole", "2.5"),
    ],
)
def test_a_doubtful_number_is_refused(kind, text):
    with pytest.raises(offtake.InputError):
        Field("x", "X", kind).read({"x": text})


def test_a_changed_rate_keeps_its_comment_and_loses_its_source():
    study = opened()
    first = form.rates(study)[0][0]
    assert (first.label, first.start, first.hint) == ("Survival (a year)", "0.8", "Table 2.")
    scenario = form.build(study.entered(SURVIVAL, "0.7")).sound()
    assert "s = 0.7  # from ringing" in scenario.text
    assert scenario.about["s"].source == ""


@pytest.mark.parametrize("years", ["20", "0"])
def test_each_mistake_is_blamed_on_its_field_and_stops_the_run(years):
    study = opened().entered(SURVIVAL, "8").entered(BIRTHS, "0.5").entered(("run", "years"), years)
    built = form.build(study)
    assert set(built.mistakes) == {SURVIVAL, *[("run", "years")] * (years == "0")}
    assert offtake.matrix(built.scenario).growth_rate == pytest.approx(1.3)
    with pytest.raises(offtake.InputError, match="Survival"):
        running.run(study, lambda share: None)


def test_a_value_that_the_run_table_sets_is_the_one_in_the_form():
    study = opened(HERD.replace("years = 10", "parameters = { s = 0.5 }"))
    first = form.rates(study)[0][0]
    assert first.start == "0.5"
    assert growth(study.entered(first.key, "0.6")) == pytest.approx(0.9)
    place = ("variants", "more", "parameters", "s")
    assert place in form.build(study.with_option("More", {}).entered(place, "0.9")).mistakes


def test_a_removal_is_an_option_that_moves_no_other_entry_and_can_be_deleted():
    study = opened().entered(BIRTHS, "0.4")
    both = sparing.with_removal(form.build(study), TAKE | {"moment": "0,0"}, 100)
    scenario = form.build(both).sound()
    sizes = [
        offtake.matrix(scenario, variant=v).trajectory(1)["mean"].iloc[-1] for v in both.chosen
    ]
    assert sizes == pytest.approx([1200, 1080])
    again = form.build(both.without_option(both.chosen[-1])).sound()
    assert again.text == form.build(study).sound().text


def test_a_removal_does_not_reach_into_a_history():
    study = opened(HERD.replace("[run]", "first_year = 2000\nhistory_from = 1998\n[run]"))
    both = sparing.with_removal(form.build(study), TAKE, 100)
    path = offtake.matrix(form.build(both).sound(), variant=both.chosen[-1]).trajectory(1)["mean"]
    assert [path.iloc[0], path.iloc[-1]] == pytest.approx([1210, 1231])


@pytest.mark.parametrize(
    ("asked", "amount"),
    [
        ({"limit": "median"}, 100),
        pytest.param({"limit": "median", "way": "share"}, 1 / 11, marks=pytest.mark.slow),
        pytest.param(
            {"limit": "relative", "level": 10}, 10 * 1.1**10 / (1.1**10 - 1), marks=pytest.mark.slow
        ),
    ],
)
def test_what_can_be_spared_has_its_closed_form(asked, amount):
    answer = sparing.spare(opened(), {}, TAKE | asked, lambda share: None)
    assert answer.amount == pytest.approx(amount, rel=1e-4)


def test_a_declining_population_can_spare_none():
    study = opened().entered(SURVIVAL, "0.6")
    answer = sparing.spare(study, {}, TAKE | {"limit": "median"}, lambda share: None)
    assert answer.headline.startswith("None can be spared")


def test_a_run_and_a_search_tell_of_their_progress_and_can_be_stopped():
    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    shares = []
    offtake.run(form.build(opened()).sound(), progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    with pytest.raises(KeyboardInterrupt):
        sparing.spare(opened(), {}, TAKE | {"limit": "median"}, stop)


def test_the_limits_on_size_hold():
    study = opened().entered(("run", "replicates"), "10000001")
    assert "at most 10,000,000" in form.build(study).mistakes["run", "replicates"]
    assert "2 MB" in opened(HERD + "#" * 2_000_000)["scenario"]
    with pytest.raises(offtake.InputError, match="50 files"):
        uploads.received([{"name": "a.csv", "data": ""}] * 51)


@pytest.mark.parametrize(
    "line",
    [
        "extends = '{}'",
        "series.catches.file = '{}'",
        "variants.other.series.catches.file = '{}'",
        "manager.past_surveys.file = '{}'",
        "genetics.founders.file = '{}'",
    ],
)
def test_an_uploaded_scenario_reads_no_other_file(line, tmp_path):
    (other := tmp_path / "other.toml").write_text(HERD, encoding="utf-8")
    refusal = opened(HERD.replace("[run]", f"{line.format(other)}\n[run]"))["scenario"]
    assert "may not read other files" in refusal


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\x\\a.csv", "a.csv"),
        ("..", "upload"),
        ("NUL.csv", "_NUL.csv"),
    ],
)
def test_an_uploads_name_is_no_path(name, kept):
    (upload,) = uploads.received([{"name": name, "data": base64.b64encode(b"1")}])
    assert upload.name == kept


def test_an_upload_leaves_no_file_and_no_path_behind(tmp_path, monkeypatch):
    (folder := tmp_path / "a long-named folder with spaces in it").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    typed = {"matrix": files("a.csv", "0,2\n0.4,0.5\n"), "initial": "10; 20"}
    study = open_study(starts()["matrix"], typed)
    assert study.account.read[0].startswith("Read A from a.csv")
    assert "spaces" not in study.opened.text
    assert "--census" not in " ".join(study.account.notes + study.account.warnings)
    assert not list(folder.iterdir())


def test_a_doubt_about_a_table_is_shown_beside_it_and_answered_in_the_form():
    typed = {
        "catches": files("c.csv", "Year,West,East\n2000,10,5\n2001,20,5\n"),
        "surveys": files("s.csv", "Year,Estimate,CV\n2001,1000,0.2\n"),
        "year": "2002",
    }
    assert "“Column of the catches”" in work_out(typed)["catches"]
    found = work_out(typed | {"catches_column": "West; East"})
    assert found.tables["Catches used"][1:] == [["2000", "15"], ["2001", "25"]]


@pytest.mark.parametrize(
    ("host", "origin", "admitted"),
    [
        (b"127.0.0.1:8765", b"http://127.0.0.1:8765", True),
        (b"127.0.0.1:8765", b"http://other.test", False),
        (b"other.test:8765", b"http://other.test:8765", False),
    ],
)
def test_only_the_apps_own_pages_may_talk_to_it(host, origin, admitted):
    reached = []

    async def stand_in(*arguments):
        reached.append(len(arguments) == 3)  # as the app, and not as `send`

    scope = {"type": "websocket", "headers": [(b"host", host), (b"origin", origin)]}
    asyncio.run(server.for_own_pages(stand_in)(scope, None, stand_in))
    assert any(reached) == admitted
