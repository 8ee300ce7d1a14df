"""Small input files, written on the spot."""

import pytest

from unserved.errors import InputError

MODEL = {
    "model.toml": 'format = 1\nname = "t"\n',
    "nodes.csv": "id,carrier\n1,electricity\n2,electricity\n",
    "links.csv": "id,from,to,capacity_mw,one_way,unavailability\nL1,1,2,1250.5,yes,0.07\nL2,1,2,80,no,0.005\n",
    "sources.csv": "id,node,capacity_mw\nG,1,2000\n",
    "demands.csv": "id,node,mw\nD,2,100\n",
}


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def model_folder(folder, files=None):
    """`MODEL`, with some files replaced, added, or left out by None."""
    for name, content in (MODEL | (files or {})).items():
        if content is not None:
            write(folder / name, content)
    return folder


def workbook(path, sheets, edit=None):
    """Written by openpyxl, which shares no code with our writer or reader."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(path)
    return path


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value
