"""Offtake as it is installed and imported."""

import os
import subprocess
import sys
import sysconfig
from importlib import metadata

import pytest

import offtake
from offtake.cli import app
from tests.support.paths import ROOT


def python(*arguments, folder, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
    )


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    for name in offtake.__all__:
        assert getattr(offtake, name).__doc__
        assert f"`{name}" in manual


@pytest.mark.parametrize("name", ["scenarios", "abm", "management"])
def test_a_file_that_hides_a_package_is_named(name, tmp_path):
    (tmp_path / f"{name}.py").write_text("", encoding="utf-8")
    done = python("-c", "import offtake", folder=tmp_path)
    assert f"{name}.py hides" in done.stderr and "Rename it" in done.stderr


def test_a_plain_folder_of_scenarios_hides_nothing(tmp_path):
    (tmp_path / "scenarios").mkdir()
    assert python("-c", "import offtake", folder=tmp_path).returncode == 0


@pytest.mark.slow
def test_help_and_tables_survive_a_windows_code_page(tmp_path):
    script = (
        "import sys; from offtake.cli import main\n"
        "for line in sys.argv[1:]:\n"
        "    sys.argv[1:] = line.split()\n"
        "    try: main()\n"
        "    except SystemExit as end: assert not end.code, line"
    )
    lines = ["--help", *(f"{each.name} --help" for each in app.registered_commands)]
    lines += ["list", "show sooty-shearwater", "matrix small-colony"]
    done = python("-c", script, *lines, folder=tmp_path, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert "λ" in done.stdout  # as UTF-8, so that `offtake show NAME > my.toml` loses nothing


def test_the_apps_files_fit_windows_limit_on_paths_where_the_readme_says():
    """Windows allows 259 characters, and the README allows 70 for the environment's folder."""
    pytest.importorskip("solara")
    inside = [
        os.path.normpath(f"Lib/site-packages/{file}").removeprefix("../")
        for name in ("solara-assets", "solara-ui", "solara-server", "ipyvuetify")
        for file in metadata.files(name)
    ]
    assert 70 + 1 + max(map(len, inside)) <= 259


@pytest.mark.slow
def test_a_second_run_compiles_nothing(tmp_path):
    script = (
        "from numba.core import event; import offtake\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    for name in ('sooty-shearwater', 'whales-two-stocks', 'lord-howe-pairs'):\n"
        "        offtake.run(name, replicates=2, years=6, seed=1).summary\n"
        "print(len(compiled.buffer))"
    )
    outputs = [python("-c", script, folder=tmp_path).stdout for _ in range(2)]
    assert outputs[1].strip() == "0"


@pytest.mark.slow
def test_the_wheel_runs_both_scenarios_outside_the_checkout(tmp_path):
    built = python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, folder=ROOT)
    assert built.returncode == 0, built.stderr
    (wheel,) = tmp_path.glob("*.whl")
    assert "-0.1.0-" not in wheel.name and "-0.0" not in wheel.name
    python("-m", "zipfile", "-e", wheel, tmp_path / "site", folder=tmp_path)
    # -S leaves out the editable install, so that only the wheel's own files are found.
    paths = [tmp_path / "site", sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    for name in ("sooty-shearwater", "whales-two-stocks"):
        command = ["-S", "-m", "offtake", "run", name, "--replicates", "4", "--years", "10"]
        done = python(*command, folder=tmp_path, PYTHONPATH=os.pathsep.join(map(str, paths)))
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "outputs" / name / "report.html").exists()
