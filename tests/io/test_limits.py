import io
import zipfile

import pytest

import unserved
from tests.support.files import model_folder, refusal
from unserved.io import limits

SHEET = "xl/worksheets/sheet2.xml"


def tampered(tmp_path, old, new):
    path = unserved.convert(unserved.load("town"), tmp_path / "t.xlsx")
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as source, zipfile.ZipFile(path, "w", 8) as target:
        assert old in source.read(SHEET)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new, 1) if name == SHEET else source.read(name))
    return path


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_FILE_BYTES", 60), ("MAX_ROWS", 1), ("MAX_COLUMNS", 5), ("MAX_CELLS", 11)]
)
def test_tables_past_a_limit(limit, value, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    faults = refusal(unserved.load, model_folder(tmp_path)).faults
    assert any("limit" in fault.problem and fault.file.endswith("links.csv") for fault in faults)


def test_a_long_cell(tmp_path):
    content = f"id,node,mw\n{'x' * (limits.MAX_CELL_CHARACTERS + 1)},2,1\n"
    assert "row 2: a cell is longer" in str(refusal(unserved.load, model_folder(tmp_path, {"demands.csv": content})))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 2**24, "unpacks to"),
        (b"<sheetData>", b"<sheetData>" + b"<a>" * 100 + b"</a>" * 100, "nested deeper"),
        (b"<worksheet ", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet ', "document type"),
        (b"</sheetData>", b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>', "cells"),
    ],
    ids=["expansion", "nesting", "entities", "extent"],
)
def test_workbooks_past_a_limit(old, new, words, tmp_path):
    assert words in str(refusal(unserved.load, tampered(tmp_path, old, new)))


def test_formatting_far_from_the_table_is_no_extent(tmp_path):
    path = tampered(tmp_path, b"</sheetData>", b'<row r="1048576"><c r="XFD1048576" s="1"/></row></sheetData>')
    assert unserved.load(path).hash == unserved.load("town").hash
