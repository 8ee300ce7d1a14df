import csv
import io

import numpy as np
import pandas as pd
import pytest

from unserved.io.writing import csv_bytes

PLAIN = {
    "figure": [0.0, -0.0, np.nan, np.inf, 1e-5, 1e16, 0.1 + 0.2, 123456789.0],
    "count": range(-3, 5),
    "flag": [True, False] * 4,
    "text, quoted": ["a,b", 'say "x"', "two\nlines", " padded ", "", None, np.nan, "plain"],
    "blank": [None] * 8,
}
OTHERS = {
    "mixed": [True, 1, 1.0, "1"] * 2,
    "optional": pd.array([1, None] * 4, "Int64"),
    "single": np.full(8, 0.1, np.float32),
    "time": pd.date_range("2024-01-01", periods=8, freq="h"),
}


@pytest.mark.parametrize("names", [["figure", "count", "flag", "text, quoted"], ["figure"], [*PLAIN], [*OTHERS], []])
@pytest.mark.parametrize("rows", [0, 8])
def test_a_table_is_written_as_pandas_would_write_it(names, rows):
    frame = pd.DataFrame(PLAIN | OTHERS)[names].head(rows)
    assert csv_bytes(frame).decode() == frame.to_csv(index=False, lineterminator="\n")


def test_texts_come_back_whole_and_formulas_as_text():
    texts = ["a\0b", "a\0c", "x\ry", "=1+1", "ė"]
    written = csv_bytes(pd.DataFrame({"=id": texts, "mw": -1.0})).decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(written, newline="")))
    assert rows == [["'=id", "mw"], *([text.replace("=", "'="), "-1.0"] for text in texts)]
