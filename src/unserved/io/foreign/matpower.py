"""MATPOWER case files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from unserved.model import Model


def read_matpower(path: Path) -> Model:
    text = re.sub(r"%.*", "", path.read_text("utf-8"))
    bus, gen, branch = (_matrix(text, name) for name in ("bus", "gen", "branch"))
    base = float(re.findall(r"mpc\.baseMVA\s*=\s*([\d.]+)", text)[0])
    nodes = pd.DataFrame({"id": bus[:, 0].astype(int).astype(str), "carrier": "electricity"})
    demands = pd.DataFrame({"id": "load_" + nodes["id"], "node": nodes["id"], "mw": bus[:, 2]})
    sources = pd.DataFrame({"id": [f"gen_{k + 1}" for k in range(len(gen))], "node": gen[:, 0]})
    sources = sources.assign(capacity_mw=gen[:, 8], dispatch_mw=gen[:, 1])[(gen[:, 7] > 0) & (gen[:, 8] > 0)]
    negative = demands[demands["mw"] < 0]
    injections = negative[["id", "node"]].assign(
        capacity_mw=-negative["mw"], dispatch_mw=-negative["mw"], can_fail=False
    )
    links = pd.DataFrame({"id": [f"branch_{k + 1}" for k in range(len(branch))], "from": branch[:, 0]})
    links = links.assign(to=branch[:, 1], capacity_mw=np.where(branch[:, 5] > 0, branch[:, 5], np.nan))
    links["reactance_pu"] = branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8]) * 100 / base
    links = links.assign(shift_deg=branch[:, 9])[branch[:, 10] > 0]
    sources = pd.concat([sources, injections]) if len(injections) else sources
    return Model.from_frames(path.stem, nodes=nodes, links=links, sources=sources, demands=demands[demands["mw"] > 0])


def _matrix(text: str, name: str) -> np.ndarray:
    body = re.findall(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.DOTALL)[0]
    return np.array([row.split() for row in re.split(r"[;\n]", body) if row.strip()], float)
