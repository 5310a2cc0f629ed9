"""Project files as people save them, damaged ones, and features that are not covered."""

import re
import xml.etree.ElementTree as ET

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from offtake.importers.sources import make
from scenarios.readers.vortex.translation import translate
from tests.scenarios.readers.vortex.projects import PROBES, project, saved

TEXT = project({"Name": 'Río <é> & "co"', "FemaleMort[@age='0']": "44.5"}, probe="05")
COMMAS = re.sub(r"(?<=>)(\d+)\.(\d+)(?=<)", r"\1,\2", TEXT)
WAYS = {
    "a mark and CRLF": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16, declared otherwise": f'<?xml version="1.0" encoding="utf-8"?>\n{TEXT}'.encode(
        "utf-16"
    ),
    "Windows-1252": TEXT.encode("cp1252"),
    "one line": re.sub(r">\s+<", "><", TEXT).encode(),
    "padded": re.sub(r"(?<=>)([\w.]*)(?=</)", r"\n  \1\n  ", TEXT).encode(),
    "lower case": TEXT.replace("True", "true").replace("False", "false").encode(),
    "commas": COMMAS.replace("EU>False", "EU>True").encode(),
    "commas, unstated": re.sub("<IsSavedFormatEU>.*", "", COMMAS).encode(),
    "comments": TEXT.replace("<K>1000", "<!-- a --><K><![CDATA[10]]><!-- b -->00").encode(),
    "a namespace": TEXT.replace("<VORTEXInputFile", '<VORTEXInputFile xmlns="urn:x"').encode(),
    "older steps": re.sub(r"(?s)GSUpdate.*ISUpdate", "UpdateVars", TEXT).encode(),
    "no supplements": re.sub(r"(?s)<Supplementation pop.*</Supplementation>", "", TEXT).encode(),
}


@pytest.mark.parametrize("way", WAYS)
def test_ordinary_ways_of_saving_give_the_same_scenario(way, tmp_path):
    (path := tmp_path / "p.xml").write_text(TEXT, encoding="utf-8")
    clean = translate(path)
    assert "44.5" in clean
    assert "Río <é>" in clean
    path.write_bytes(WAYS[way])
    assert translate(path) == clean


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "not XML"),
        (TEXT[:3000], "cut short"),
        ("<html/>", "root is <html>"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + TEXT, "DOCTYPE"),
        ("<a>" * 30 + "</a>" * 30, "nest 20"),
        ("<VORTEXInputFile/>", "no scenario"),
        (COMMAS, "FemaleMort age=0: .*decimal commas"),
        (project({"PercentBreed": 140}), "'plain'/Population 1/ReproductiveRates/PercentBreed"),
        (project({"MaximumAge": ""}), "MaximumAge: this is empty"),
        (project({"MaleBreedingAge": 3}), "MaleMort age=3: this is missing"),
        (project({"K": "=SIN(Y)"}), "K: the function SIN is not covered"),
        (project({"Monogamy": True}), "exactly one of"),
        (project({"nPops": 2}), "rates for 1"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_refused_with_their_place(text, said, tmp_path):
    (path := tmp_path / "p.xml").write_text(text, encoding="utf-8")
    with pytest.raises(offtake.InputError, match=f"p.xml.*{said}"):
        offtake.load(path)


STATE = "<GSVar><Label>Poach</Label><InitState>4</InitState><TransState>{}</TransState></GSVar>"


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"LTPolygamy": True, "Polygamy": False}, "long-term-polygyny"),
        ({"DepOffspring": 1}, "dependent-young"),
        ({"SetKin": 0.1}, "starting-kinships"),
        ({"ModelSteps": "<Step>Breed</Step>"}, "step-order"),
        ({"Rfile": "C:\\a.R"}, "scripts"),
        ({"FemaleMort": "=10+20*I"}, "genetic-variables"),
        ({"PercentBreed": "=60+NRAND"}, "individual-draws"),
        ({"BroodSize": "=10+Y"}, "varying-constants"),
        ({"GlobalStateVariables": STATE.format("=GS1+1"), "K": "=9*poach"}, "state-variables"),
    ],
)
def test_a_feature_is_refused_by_name_or_left_out_aloud(changes, name, tmp_path):
    path = saved(tmp_path, changes)
    with pytest.raises(offtake.InputError, match=rf"{name}: .*\(scenario 'plain'/"):
        offtake.load(path)
    with pytest.warns(UserWarning, match="Left out of the Vortex project"):
        scenario = offtake.new(vortex=path, without=name)
    assert "Left out" in scenario.text


def test_what_changes_nothing_is_not_refused(tmp_path):
    constant = {"GlobalStateVariables": STATE.format("=GS1"), "K": "=9*Poach"}
    assert offtake.load(saved(tmp_path, constant)).parameters["carrying_capacity"] == 36
    idle = {"GlobalStateVariables": STATE.format("=RAND"), "IHarvCriteria": "=A>3"}
    assert offtake.load(saved(tmp_path, idle)).document.caveats == []


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"Settings": "<Novelty>3</Novelty>"}, "not read: Novelty"),
        ({"DDRepro": True}, "Density dependence is switched on"),
        ({"PercentBreed": "=80-N/K"}, "the real K"),
        ({"nYears": 5}, "other lengths"),
        ({"ST": True}, "sensitivity tests"),
    ],
)
def test_nothing_is_dropped_in_silence(changes, said, tmp_path):
    (caveat,) = offtake.load(saved(tmp_path, {}, changes)).document.caveats
    assert said in caveat


def test_the_command_and_then_the_report_say_what_was_left_out(tmp_path):
    path, out = saved(tmp_path, {"SetKin": 0.1}, {"Name": "b, c"}), tmp_path / "my.toml"
    command = ["new", "--vortex", str(path), "--out", str(out), "--without", "b, c"]
    refused = CliRunner().invoke(app, command)
    assert "--without starting-kinships" in refused.output + str(refused.exception)
    assert not out.exists()
    assert "0.0117" in CliRunner().invoke(app, [*command, "--without", "all"]).output
    result = offtake.run(out, replicates=2, years=2, workers=1)
    assert list(result.scenario.variants) == ["plain"]
    result.save(tmp_path / "results")
    page = tmp_path / "results" / "report.html"
    assert "by choice: starting kinships" in page.read_text(encoding="utf-8")


VALUES = ["", "True", "False", "0", "1", "3", "100", "-1", "0.5", "1e12", "1/0", "0/0", "all", "7"]
VALUES += ["=N", "=A", "=K/2", "=Y>2", "=F+J", "RAND", "=S", "Specified", "Global", "GS1", '"""\\']
EDITS = st.lists(st.tuples(st.integers(0, 999), st.sampled_from([*VALUES, None])), max_size=4)


def survives(probe, edits, folder):
    root = ET.parse(PROBES[probe]).getroot()
    leaves = [(p, child) for p in root.iter() for child in p if not len(child) and child.text]
    for index, text in edits:
        parent, leaf = leaves[index % len(leaves)]
        leaf.text = text
        if text is None and leaf in parent:
            parent.remove(leaf)
    ET.ElementTree(root).write(path := folder / "fuzzed.xml")
    try:
        scenario = make({"vortex": path, "without": "all"}).scenario
    except offtake.InputError as error:
        return "fuzzed.xml" in str(error)
    return bool(scenario.variants)


@settings(
    max_examples=50,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.sampled_from(list(PROBES)), EDITS)
def test_any_change_gives_a_scenario_or_a_message(tmp_path, probe, edits):
    assert survives(probe, edits, tmp_path)
