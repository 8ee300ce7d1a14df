import networkx as nx
import numpy as np
import pandas as pd
import pytest

import unserved
from tests.support.cli import run, run_json
from tests.support.random_models import coupled_model, shuffled
from unserved import InputError, Model
from unserved.studies.topology.paths import Paths


@pytest.fixture(scope="module")
def grid():
    return unserved.topology(unserved.load("lithuania-grid"))


def bare(edges, size, one_way=()):
    """No capacities; every even node is a supply, and every third a demand of 1 MW."""
    return Model.from_frames(
        nodes=[{"id": f"n{k}", "carrier": "water"} for k in range(size)],
        links=[
            {"id": f"l{k}", "from": f"n{a}", "to": f"n{b}", "one_way": k in one_way} for k, (a, b) in enumerate(edges)
        ],
        sources=[{"id": f"s{k}", "node": f"n{k}"} for k in range(0, size, 2)],
        demands=[{"id": f"d{k}", "node": f"n{k}", "mw": 1} for k in range(0, size, 3)],
    )


def test_the_bridges_of_cereska_s_tables_1_and_2(grid):
    table = pd.concat([grid.bridges, grid.stubs]).set_index("link")
    sides = table[["from_supply_nodes", "from_demand_nodes", "to_supply_nodes", "to_demand_nodes"]]
    inland = {
        link: row for link, *row in sides.itertuples() if link.split("-")[1][:2] not in ("LV", "BL", "SW", "PL", "RU")
    }
    stubs = {link: [19, 11, 1, 0] for link in ("PNV-PNgas", "KAU-KH", "SYS-W2", "BIT-W3", "VLN-VLgas")}
    assert inland == stubs | {"KLP-W1": [18, 11, 2, 0], "KAU-KRUO": [8, 6, 12, 5], "LTE-VLN": [18, 10, 2, 1]}
    assert grid.bridges["link"].tolist() == ["KAU-KRUO", "LTE-VLN", "KLP-W1"]
    imbalance = table.loc[["KAU-KRUO", "LTE-VLN"], ["from_imbalance", "to_imbalance"]].round(2)
    assert imbalance.to_numpy().tolist() == [[-0.27, 0.32], [-0.01, 0.1]]
    assert {"KRUO", "LTE"} <= set(grid.summary["cut_nodes"])


def test_the_simple_paths_of_cereska_s_figure_4(grid):
    paths = grid.paths.set_index(["demand_node", "supply_node"])["simple_paths"]
    assert (paths["UTN", "W1"], paths["KLP", "W1"]) == (8, 1)
    assert grid.access.nsmallest(3, "mean_simple_paths")["demand_node"].tolist() == ["KAU", "VLN", "ALT"]


def test_the_disjoint_paths_of_cereska_s_figure_5(grid):
    access = unserved.topology(grid.model, supply_nodes="KRUO,LTE,KLP,SIAU,BIT,ALT,VLN,PNV,IGN").access
    printed = {"UTN": 14, "PNV": 13, "IGN": 13, "TEL": 12, "KAU": 12, "SYS": 12, "KLP": 11, "SIAU": 11, "BIT": 11}
    # The thesis prints 12 for ALT.
    assert dict(access[["demand_node", "total_disjoint_paths"]].to_numpy()) == printed | {"VLN": 9, "ALT": 13}


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_random_multigraphs_against_networkx(seed):
    random, size = np.random.default_rng(seed), 10
    edges = [tuple(random.choice(size, 2, replace=False)) for _ in range(7 + seed)]
    one_way, cap = range(0, len(edges), 4) if seed % 4 else (), 1000 if seed % 3 else 4
    result = unserved.topology(bare(edges, size, one_way), max_paths=cap)
    graph, arcs = nx.MultiGraph(), nx.MultiDiGraph()
    for k, (a, b) in enumerate(edges):
        graph.add_edge(f"n{a}", f"n{b}", f"l{k}")
        arcs.add_edges_from([(f"n{a}", f"n{b}"), (f"n{b}", f"n{a}")][: 1 if k in one_way else 2])

    def counts(cut, node):
        numbers = [int(name[1:]) for name in nx.node_connected_component(cut, node)]
        return [len(numbers), sum(k % 2 == 0 for k in numbers), sum(k % 3 == 0 for k in numbers)]

    assert set(result.summary["bridges"]) == {next(iter(graph[a][b])) for a, b in nx.bridges(graph)}
    assert set(result.summary["cut_nodes"]) == set(nx.articulation_points(graph))
    for row in [*result.bridges.to_dict("records"), *result.stubs.to_dict("records")]:
        cut = nx.restricted_view(graph, [], [(row["from"], row["to"], row["link"])])
        for end in ("from", "to"):
            assert [row[f"{end}_{name}"] for name in ("nodes", "supply_nodes", "demand_mw")] == counts(cut, row[end])
    for row in result.cut_parts.itertuples():
        assert [row.nodes, row.supply_nodes, row.demand_nodes] == counts(
            nx.restricted_view(graph, [row.node], []), row.towards
        )
    circuits = nx.DiGraph((a, b, {"capacity": arcs.number_of_edges(a, b)}) for a, b in arcs.edges())
    for row in result.paths.query("supply_node != demand_node").itertuples():
        exact = sum(1 for _ in nx.all_simple_edge_paths(arcs, row.supply_node, row.demand_node))
        assert (row.simple_paths, row.capped) == (min(exact, cap), exact >= cap)
        assert row.disjoint_paths == nx.maximum_flow_value(circuits, row.supply_node, row.demand_node)


@pytest.mark.parametrize("seed", range(4))
def test_the_shortcuts_for_meshes_give_the_plain_counts(seed):
    random, size, cap = np.random.default_rng(seed), 14, (10, 60, 200, 1000)[seed]
    ends = np.array([random.choice(size, 2, replace=False) for _ in range(26)])
    paths = Paths(size, *np.vstack([ends, ends[3 * seed :, ::-1]]).T)
    for end in range(size):
        starts = [node for node in range(size) if node != end and paths.island[node] == paths.island[end]]
        assert paths.simple(starts, end, cap) == [paths._count(start, end, cap, {}) for start in starts]
        assert [paths.disjoint(start, end) for start in starts] == [paths._flow(start, end) for start in starts]


def test_corner_to_corner_paths_of_square_grids():
    def corners(side, cap):
        mesh = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
        ends = {"supply_nodes": "n0", "demand_nodes": f"n{side**2 - 1}"}
        return unserved.topology(bare(mesh.edges, side**2), max_paths=cap, **ends).paths.iloc[0]

    assert [corners(side, 10**6)["simple_paths"] for side in (3, 4, 5)] == [12, 184, 8512]  # self-avoiding rook paths
    assert corners(25, 1000)[["simple_paths", "capped", "disjoint_paths"]].tolist() == [1000, True, 2]


def test_a_split_s_shortfall_is_the_demand_beyond_the_supply_left():
    model = bare([(0, 1), (1, 2), (2, 3)], 4).replace(
        sources=[{"id": "big", "node": "n0"}, {"id": "small", "node": "n2", "capacity_mw": 40, "capacity_factor": 0.5}],
        demands=[{"id": "near", "node": "n1", "mw": 5}, {"id": "far", "node": "n3", "mw": 50}],
    )
    result = unserved.topology(model)
    assert dict(result.bridges[["link", "shortfall_mw"]].to_numpy()) == {"l2": 50, "l1": 30}
    assert dict(result.stubs[["link", "shortfall_mw"]].to_numpy()) == {"l0": 35}
    assert dict(result.cut_nodes[["node", "shortfall_mw"]].to_numpy()) == {"n2": 50, "n1": 35}


def test_row_order_does_not_matter():
    model = coupled_model(2, 60, awkward=True)
    other = unserved.topology(shuffled(model))
    for name, table in unserved.topology(model).tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name])


def test_a_model_without_links_is_reported_as_such(tmp_path):
    result = unserved.topology(bare([], 4))
    assert "'n3'" in result.warnings[0]
    assert "The model has no links" in unserved.save(result, tmp_path).read_text("utf-8")
    with pytest.raises(InputError, match="unknown node 'n9'"):
        unserved.topology(result.model, supply_nodes="n9")


def test_the_command(tmp_path):
    found = run_json("topology", "rts79", "--max-paths", 10, "--out", tmp_path)
    assert (found["bridges"], len(found["cut_nodes"])) == (["L7-8"], 1)
    assert "KAU-KRUO" in run("topology", "lithuania-grid").stdout
