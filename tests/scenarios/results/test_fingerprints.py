"""Changed code is told from the same code, so that no run is made of both."""

import json
import os
import shutil
import subprocess
import sys

import cloudpickle
import pytest

import offtake
from offtake import InputError
from scenarios.results.storage import manifest
from scenarios.results.storage.fingerprints import fingerprint, source_fingerprint
from tests.support.paths import DATA, ROOT
from tests.support.runs import contents

SCRIPT = """
import dataclasses, functools, numpy as np, offtake
SHARE, QUOTAS, WEIGHTS, calls, seen = 0.01, {"near": 5}, np.array([1.5, 2]), 0, []

@functools.cache
def floor(): return 3

def function(evidence, most=40):
    return min(most, floor() + SHARE * QUOTAS["near"] * WEIGHTS[0]) if evidence in {"a", "b"} else 0

def make(level): return lambda evidence: level
closure, partial = make(7), functools.partial(function, most=50)

@dataclasses.dataclass
class Quota:
    size: float
    def __call__(self, evidence): return self.size
instance = Quota(8)
method = instance.__call__

class Wary(offtake.Animal):
    caution = 0.5
    def chance_of(self, cause, chance): return chance * self.caution
class Warier(Wary): pass

def tallying(evidence):
    global calls
    calls += 1
    seen.append(evidence)
    return SHARE
"""
CHANGES = [
    ("function", "min(", "max("),
    ("function", "0.01", "0.02"),
    ("function", "return 3", "return 4"),
    ("function", '"near": 5', '"near": 6'),
    ("function", "1.5", "1.6"),
    ("function", "most=40", "most=41"),
    ("closure", "make(7)", "make(8)"),
    ("partial", "most=50", "most=51"),
    ("instance", "Quota(8)", "Quota(9)"),
    ("method", "return self.size", "return -self.size"),
    ("Warier", "caution = 0.5", "caution = 0.6"),
    ("Warier", "chance * self", "chance / self"),
    ("tallying", "0.01", "0.02"),
]


def defined(name, script=SCRIPT):
    names = {"__name__": "__main__"}
    exec(script, names)
    return names[name]


@pytest.mark.parametrize(("name", "old", "new"), CHANGES)
def test_a_custom_rule_or_animal_is_known_by_its_code_and_values(name, old, new):
    same = "# A comment\n" + SCRIPT.replace("\n", "\r\n\r\n")
    assert fingerprint(defined(name)) == fingerprint(defined(name, same))
    assert fingerprint(defined(name)) != fingerprint(defined(name, SCRIPT.replace(old, new)))


def test_a_tally_that_a_rule_keeps_is_no_change():
    rule = defined("tallying")
    before = fingerprint(rule)
    rule(1)
    assert fingerprint(rule) == before


@pytest.mark.slow
def test_another_process_finds_the_same_fingerprints():
    script = SCRIPT.replace("@functools.cache", "")  # which can be sent only by name
    things = [defined(name, script) for name, _, _ in CHANGES]
    there = subprocess.run(
        [
            sys.executable,
            "-c",
            "import pickle, sys; from scenarios.results.storage.fingerprints import fingerprint;"
            "print(*map(fingerprint, pickle.load(sys.stdin.buffer)))",
        ],
        input=cloudpickle.dumps(things),
        capture_output=True,
        cwd=ROOT,
        env=os.environ | {"PYTHONHASHSEED": "1"},
    )
    assert there.stdout.decode().split() == [fingerprint(thing) for thing in things], there.stderr


def test_offtakes_code_is_known_whatever_its_place_and_line_endings(tmp_path):
    def copy(name, text):
        (tmp_path / name / "management/cla").mkdir(parents=True)
        (tmp_path / name / "management/cla/population.py").write_bytes(text)
        return tmp_path / name

    unix, windows = copy("unix", b"A = 1.4\nB = 2\n"), copy("windows", b"A = 1.4\r\nB = 2\r\n")
    (windows / "management/cla/population - Copy.py").write_bytes(b"A = 3")
    assert source_fingerprint(unix) == source_fingerprint(windows)
    assert source_fingerprint(unix) != source_fingerprint(copy("new", b"A = 1.0\nB = 2\n"))


def test_resuming_compares_the_code_and_not_the_version(tmp_path, monkeypatch):
    options = {"years": 2, "replicates": 1, "out": tmp_path, "report": False, "resume": True}
    offtake.run("whales-one-stock", rule=defined("closure"), **options)
    before, edited = contents(tmp_path), defined("closure", SCRIPT.replace("make(7)", "make(8)"))
    with pytest.raises(InputError, match="custom rule's code"):
        offtake.run("whales-one-stock", rule=edited, **options)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="Offtake's code has"):
        patch.setattr(manifest, "OWN_CODE", "another")
        offtake.run("whales-one-stock", rule=defined("closure"), **options)
    assert contents(tmp_path) == before
    monkeypatch.setattr(manifest, "_version", lambda package: "99")
    assert offtake.run("whales-one-stock", rule=defined("closure"), **options).complete


def test_a_run_of_the_first_release_is_not_finished_by_other_code(tmp_path):
    folder = shutil.copytree(DATA / "format-1/results", tmp_path / "results")
    stored = json.loads((folder / "manifest.json").read_bytes()) | {"complete": False}
    (folder / "manifest.json").write_text(json.dumps(stored), encoding="utf-8")
    with pytest.raises(InputError, match=r"begun by version 0\.1\.0.*--overwrite"):
        offtake.run(folder / "scenario.toml", out=folder, resume=True)
