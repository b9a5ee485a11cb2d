"""The graph of demes and the rates of migration, as people write them."""

import numpy as np
import pytest

from qcyc import InputError
from qcyc.commands.registry import Command
from qcyc.config import Text, reader

ANYTHING = Command("test", "", (), (), "optionally")
NETWORK = "game: {reactions: {X -> Y: X, Y ->: Y, -> X: 1}}\n"


def read(space, game=NETWORK):
    return reader.read(ANYTHING, Text(f"{game}space: {{{space}}}", "g.yaml"))


def demes_of(space, game=NETWORK):
    return read(space, game).cases[0].model().demes


@pytest.mark.parametrize(
    ("graph", "degrees"),
    [
        ("ring: 5", [2] * 5),
        ("torus: [3, 4]", [4] * 12),
        ("complete: 4", [3] * 4),
        ("edges: [[10, 2], [2, 10], [2, 3]]", [2, 1, 1]),
    ],
)
def test_each_edge_stands_once(graph, degrees):
    demes = demes_of(f"{graph}, migration: {{Y: 6}}")
    assert np.bincount(demes.graph.edges.ravel()).tolist() == degrees
    assert len({frozenset(edge) for edge in demes.graph.edges.tolist()}) == sum(degrees) // 2
    assert demes.migration.tolist() == [0, 6]


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n1,2\n",
        "i;j\r\n0;1\r\n1;2\r\n;\r\n",
        "# path\n0 1 {}\n1 2 {}",
        "sep=;\n0.0;1.0e0\n１;2\n",
        "from\tto\nA\tB c\nB c\tD",
    ],
)
def test_a_file_of_edges_is_kept_in_the_result(text, tmp_path):
    (tmp_path / "edges.csv").write_text(text, encoding="utf-8")
    stored = read(f"edges: '{tmp_path / 'edges.csv'}', migration: 1").text
    replayed = reader.read(ANYTHING, Text(stored, "stored"))
    assert replayed.cases[0].graph.listed == ((0, 1), (1, 2)) and "csv" not in stored


@pytest.mark.parametrize(
    ("space", "game", "told"),
    [
        ("ring: 2, migration: 1", NETWORK, "complete: 2"),
        ("ring: 4, complete: 3, migration: 1", NETWORK, "keep one"),
        ("torus: [300,300], migration: 1", NETWORK, "the limit is 65,536; use fewer$"),
        ("torus: [1, 16], migration: 1", NETWORK, "`ring: 16`"),
        ("complete: 1, migration: 1", NETWORK, "space=null"),
        ("edges: [[1, 2, 0.5]], migration: 1", NETWORK, "no weight"),
        ("ring: 4", NETWORK, "space.migration: is missing"),
        ("ring: 4, migration: -1", NETWORK, "0 or more"),
        ("ring: 4, migration: X", NETWORK, "must stay constant"),
        ("edges: [[1, 1]], migration: 1", NETWORK, "two different demes"),
        ("ring: 4, migration: {AllC: 1}", "game: ipd\n", "give one for all"),
    ],
)
def test_a_bad_space_is_refused_with_its_cause(space, game, told):
    with pytest.raises(InputError, match=told):
        demes_of(space, game)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("1,2\n#REF!,3\n", "row 2 has '#REF!'"),
        ("1,2\n2,NaN\n", "row 2 has 'NaN'"),
        ("Pond,Marsh\nmarsh,Pond\n", "spell each deme in one way"),
        ("site,neighbour\nPond,Marsh\n", "may be a header or an edge"),
    ],
)
def test_a_slip_in_a_file_of_edges_is_no_deme(text, told, tmp_path):
    (tmp_path / "edges.csv").write_text(text)
    with pytest.raises(InputError, match=told):
        read(f"edges: '{tmp_path / 'edges.csv'}', migration: 1")
