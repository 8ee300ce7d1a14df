"""Whatever is done to a file, it loads or is refused with a message. UNSERVED_FUZZ multiplies the number of trials."""

import os
import random
import re
import shutil

import pytest

import unserved
from tests.support.foreign import FILES

TRIALS = 25 * int(os.environ.get("UNSERVED_FUZZ", "1"))
WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "1e999",
    "inf",
    "NaN",
    "null",
    "true",
    "0.5",
    "2",
    "x",
    "é",
    "end",
    "[]",
    "{}",
]
MARKS = [*"[](){}'\",;:=%<>/\\\n\t *^.-&", "...", "9" * 400]
FAILURES = "id,type,failure_rate,failure_rate_per_km,length_km,repair_h,can_fail\n,line,,0.1,5,10,\ngen_*,,2,,,50,yes\n"


def mutated(text, draw):
    for _ in range(draw.choice((1, 1, 2, 4))):
        words = list(re.finditer(r"[\w.]+" if draw.random() < 0.4 else r"\d[\d.]*", text))
        start, end = draw.choice(words).span() if words else (0, 0)
        lines = text.splitlines(keepends=True) or [""]
        at = draw.randrange(len(lines))
        text = draw.choices(
            [
                text[:start] + draw.choice([*WORDS, *(word[0] for word in words[::20])]) + text[end:],
                text[:end] + draw.choice(MARKS) + text[end + draw.randrange(2) :],
                "".join(lines[:at] + lines[at : at + 1] * draw.choice((0, 2)) + lines[at + 1 :]),
                text[:start],
            ],
            (12, 4, 3, 1),
        )[0]
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "pattern"),
    [
        ("four_bus.m", "*.m"),
        ("feeder.json", "*.json"),
        ("three_nodes.net", "three_nodes.*"),
        ("pypsa", "pypsa/*.csv"),
        ("rts", "rts/**/*.csv"),
        ("four_bus.m", "failures.csv"),
    ],
)
def test_a_damaged_file_loads_or_is_refused(tmp_path, source, pattern):
    folder, draw, refused = shutil.copytree(FILES, tmp_path / "files"), random.Random(TRIALS), 0
    (folder / "failures.csv").write_text(FAILURES)
    with (folder / "four_bus.m").open("a") as file:
        file.write(
            "k = find(mpc.gen(:, 9) > 1);\nif 1 && 2, mpc.gen(k, 2:3) = mpc.gen(k, [2 3]) * 2^-1; else x = 1; end\n"
        )
    for _ in range(TRIALS):
        path = draw.choice(sorted(folder.glob(pattern)))
        original = path.read_text("utf-8")
        path.write_text(mutated(original, draw), "utf-8")
        try:
            unserved.load(folder / source, failures=path if path.stem == "failures" else None)
        except unserved.InputError as error:
            assert all(fault.problem and fault.remedy for fault in error.faults)
            refused += 1
        path.write_text(original, "utf-8")
    assert 0 < refused < TRIALS
