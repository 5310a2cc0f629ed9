from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from offtake.cli import app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run `offtake new`, with each keyword's matrix or text saved as the file of that option."""
    monkeypatch.chdir(tmp_path)

    def invoke(*extra, typed=None, **files):
        options = ["--initial", "1000", "--out", "my.toml", "--overwrite", *extra]
        for option, content in files.items():
            path = Path(f"{option}.csv")
            if isinstance(content, str):
                path.write_text(content, encoding="utf-8")
            else:
                np.savetxt(path, content, delimiter=",", fmt="%.12g")
            options += [f"--{option}", str(path)]
        if typed is not None:
            monkeypatch.setattr("offtake.cli.scenarios.new._at_a_terminal", lambda: True)
        return CliRunner().invoke(app, ["new", *options], input=typed)

    return invoke
