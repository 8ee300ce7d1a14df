import pytest

import unserved
from tests.support.foreign import FILES
from unserved.io import examples, limits


@pytest.mark.parametrize(
    ("name", "remedy"), [("net.p", "to_json"), ("case.mat", "savecase"), ("nodes.csv", "folder"), ("a.doc", "MATPOWER")]
)
def test_a_file_that_is_not_read_gets_a_remedy(tmp_path, name, remedy):
    (tmp_path / name).write_text("x")
    with pytest.raises(unserved.InputError, match=remedy):
        unserved.load(tmp_path / name)


@pytest.mark.parametrize("source", [None, 3, {"bus": 1}, "", "no such thing", "x" * 5000], ids=lambda s: repr(s)[:9])
def test_what_is_no_model_is_refused(source):
    with pytest.raises(unserved.InputError):
        unserved.load(source)


def test_an_example_that_is_no_network(tmp_path, monkeypatch):
    (tmp_path / "records").mkdir()
    (tmp_path / "records" / "README.md").write_text("# Records\n\nOutages.")
    monkeypatch.setattr(examples, "_ROOT", tmp_path)
    with pytest.raises(unserved.InputError, match="'records' is not a network model"):
        unserved.load("records")


@pytest.mark.parametrize("name", ["four_bus.m", "feeder.json", "three_nodes.net", "pypsa", "rts"])
def test_every_reader_keeps_to_the_limit_on_size(monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50)
    with pytest.raises(unserved.InputError, match="limit"):
        unserved.load(FILES / name)


@pytest.mark.parametrize("name", ["four_bus.m", "feeder.json", "three_nodes.net", "pypsa", "rts"])
def test_a_foreign_model_survives_conversion(tmp_path, name):
    model = unserved.load(FILES / name)
    unserved.convert(model, tmp_path / "model.xlsx")
    assert unserved.load(tmp_path / "model.xlsx").hash == model.hash
