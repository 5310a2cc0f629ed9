"""Starting the app."""

import socket
from importlib import metadata

from typer.testing import CliRunner

from offtake.cli import app


def test_a_missing_extra_gets_the_install_line(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    outcome = CliRunner().invoke(app, ["app", "--no-open"])
    assert outcome.exit_code == 2
    assert 'pip install ".[app]"' in outcome.output


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as ours:
        port = ours.getsockname()[1]
        outcome = CliRunner().invoke(app, ["app", "--no-open", "--port", str(port)])
    assert outcome.exit_code == 2
    assert f"Port {port} cannot be used" in outcome.output
