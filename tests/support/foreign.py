"""Small files in other tools' formats, and a plain DC power flow on a model's tables."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

FILES = Path(__file__).parents[1] / "io" / "foreign" / "files"


def edited(folder, name, old="", new=""):
    """A copy of all the files, with text replaced in one; the path of that one."""
    path = shutil.copytree(FILES, folder / "files", dirs_exist_ok=True) / name
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")
    return path


def rows(model, table):
    return model.table(table).set_index("id")


def warned(model, *words):
    return any(all(word in warning for word in words) for warning in model.warnings)


def dc_flows(model, extra=()):
    """MW on each link with a reactance, at `dispatch_mw` and nominal demand, plus (node, MW) injections."""
    nodes, links = pd.Index(model.table("nodes")["id"]), rows(model, "links").dropna(subset="reactance_pu")
    injection = np.zeros(len(nodes))
    for node, mw in [*model.table("sources")[["node", "dispatch_mw"]].dropna().to_numpy(), *extra]:
        injection[nodes.get_loc(node)] += mw
    for node, mw in model.table("demands")[["node", "mw"]].to_numpy():
        injection[nodes.get_loc(node)] -= mw
    unit = np.eye(len(nodes))
    incidence = unit[nodes.get_indexer(links["from"])] - unit[nodes.get_indexer(links["to"])]
    # Flows and angles are solved for together, which allows a reactance of zero.
    system = np.block([[-np.diag(links["reactance_pu"]), incidence], [incidence.T, 0 * unit]])
    wanted = np.concatenate([100 * np.radians(links["shift_deg"]), injection])
    return pd.Series(np.linalg.lstsq(system, wanted)[0][: len(links)], links.index)
