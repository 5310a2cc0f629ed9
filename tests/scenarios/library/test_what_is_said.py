"""Remarks on a shipped file are kept out of its user's way."""

from typer.testing import CliRunner

from offtake.cli import app


def test_rescaled_shares_are_noted_only_in_a_file_that_the_user_can_mend(tmp_path):
    own = tmp_path / "own.toml"
    own.write_text('format = 1\nextends = "sooty-shearwater"\n')
    shipped, extended = (
        CliRunner().invoke(app, ["matrix", name]).stdout for name in ("sooty-shearwater", str(own))
    )
    assert "Growth rate" in shipped and "rescaled" not in shipped and "rescaled" in extended
