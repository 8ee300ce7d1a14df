import pytest


@pytest.fixture(autouse=True)
def _own_folder(tmp_path_factory, monkeypatch):
    """Commands write results and keys into the current folder, which must not be the checkout."""
    monkeypatch.chdir(tmp_path_factory.mktemp("cwd"))
