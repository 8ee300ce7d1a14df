"""Runs the command line in this process."""

import json

from typer.testing import CliRunner

from unserved.cli.app import build_app


def run(*arguments, code=0):
    """The outcome, with `stdout` and `stderr`, after checking the exit code."""
    outcome = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == code, outcome.output
    return outcome


def run_json(*arguments):
    return json.loads(run(*arguments, "--json").stdout)
