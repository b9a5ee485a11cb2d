"""Payoffs from files and from other programs' notations."""

import numpy as np
import pandas as pd
import pytest

from qcyc import InputError
from qcyc.commands.reading import read_experiment
from qcyc.config import Text, limits

A = [[0, -1.5, 2], [2, 0, -1], [-1, 2, 0.25]]
NAMES = ("Rock", "Tit for tat", "Défection")
CLEAN = ",Rock,Tit for tat,Défection\nRock,0,-1.5,2\nTit for tat,2,0,-1\nDéfection,-1,2,0.25\n"
BARE = "0,-1.5,2\n2,0,-1\n-1,2,0.25\n"
FRAME = pd.DataFrame(A, NAMES, NAMES)


@pytest.fixture
def load(tmp_path):
    def load(content, name="t.csv", game="payoffs: {}", *overrides):
        """The case, as it replays once the file is gone."""
        table = tmp_path / name
        if isinstance(content, np.ndarray):
            np.save(table, content)
        else:
            table.write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "g.yaml").write_text(f"game:\n  {game.replace('{}', name)}\n")
        text = read_experiment("spectrum", tmp_path / "g.yaml", overrides).text
        table.unlink()
        return read_experiment("spectrum", Text(text, "stored")).cases[0]

    return load


def matrices(case):
    row, column = case.model().members
    return row.payoffs[1].tolist(), column.payoffs[0].T.tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("-1.5", '"-1,5"').replace("0.25", '"0,25"'),
        CLEAN.replace(",", " , ").replace("-", "−").replace("0.25", "1/4"),
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        f"sep=,\nPayoffs, March\n,,,\n{CLEAN}\nSource: ours\n",
        "Payoffs,,,\nstrategy" + CLEAN.replace("\n", ",,\n\n"),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
        CLEAN[1:],
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("\nRock", "\nrock"),
        ",".join(NAMES) + "\n" + BARE,
        "# " + ",".join(NAMES) + "\n" + BARE,
        FRAME.to_csv(),
        FRAME.rename_axis(index="row", columns="column")
        .iloc[::-1]
        .to_csv()
        .replace("row,", "column,")
        .replace("tion\n", "tion\nrow,,,\n", 1),
        pd.concat({"payoff": FRAME.iloc[::-1].rename_axis("row")}, axis=1).to_csv(),
        FRAME.iloc[::-1].to_csv(sep="|").replace("tion\n", "tion\n---|--:|:--|---\n", 1),
        CLEAN.replace("\nTit", "\n# Paper,1,1,1\nTit"),
        FRAME.iloc[::-1].to_csv(sep=";", decimal=","),
        FRAME.to_csv(header=False),
        FRAME.reset_index(drop=True).to_csv(),
    ],
)
def test_a_named_table(load, content):
    case = load(content)
    assert case.strategies == NAMES
    assert case.model().payoffs.table.tolist() == A


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        "Payoffs\n" + BARE,
        BARE.replace(",", "   "),
        BARE.replace(",", ";").replace(".", ","),
        *[pd.DataFrame(A).to_csv(index=i, header=h) for i, h in [(1, 1), (0, 1), (True, False)]],
        np.array(A),
    ],
)
def test_a_bare_table(load, content):
    case = load(content, "t.csv" if isinstance(content, str) else "t.npy")
    assert case.strategies == ("S1", "S2", "S3")
    assert case.model().payoffs.table.tolist() == A


def test_strategies_order_a_table_and_overrides_reach_into_it(load):
    game = "payoffs: {}\n  strategies: [Défection, Rock, Tit for tat]"
    table = load(CLEAN, "t.csv", game, "game.payoffs.Rock.Rock=7").model().payoffs.table
    assert table.tolist() == [[0.25, -1, 2], [2, 7, -1.5], [-1, 2, 0]]


@pytest.mark.parametrize(
    ("content", "name", "fix"),
    [
        (CLEAN.replace("-1.5", ""), "t.csv", "t.csv, cell C2: is empty"),
        (CLEAN.replace("-1.5", "#DIV/0!"), "t.csv", "cell C2: holds `#DIV/0!`"),
        (CLEAN.replace("-1.5", "(1.5)"), "t.csv", "cell C2: `(1.5)` is not a number"),
        (CLEAN.replace("-1.5", "-1,5"), "t.csv", "t.csv, cell E1: has no name"),
        (CLEAN.replace("\nRock", "\nRok"), "t.csv", "cell A2: `Rok` is not a strategy"),
        (CLEAN.replace("Tit for tat", "Rock"), "t.csv", "cell A3: `Rock` is given twice"),
        (CLEAN + "Total,1,0.5,1.25\n", "t.csv", "cell A5: `Total` is not a strategy"),
        (CLEAN.rpartition("Défection")[0], "t.csv", "has nothing for `Défection`"),
        ("1;2,5\n3.5;4", "t.csv", "cell B1: `2,5` has a decimal comma, but `3.5`"),
        ("1;1.250\n3;4", "t.csv", "cell B1: `1.250` may be thousands or a decimal"),
        ("3,3\t0,5\n5,0\t1,1", "t.tsv", "may be a decimal or a pair"),
        ("1,2,3\n4,5,6", "t.csv", "bimatrix: [A, B]"),
        (",L,R\nU,1,2\nD,3,4", "t.csv", "bimatrix: [A, B]"),
        ("", "t.csv", "holds no table"),
        ("0,5 100\n1,5 200", "t.csv", "by its commas or by its spaces"),
        ("# 4,0\n1,2\n3,4", "t.csv", "cell A1: is in a comment"),
        (b"PK\3\4\0\0", "t.xlsx", "save the table as .csv"),
        (b"PK\3\4\0\0", "t.csv", "not a text file"),
        (b"\x93NUMPY", "t.npy", "not an array of numbers"),
        (np.array([[None]]), "t.npy", "not an array of numbers"),
        (np.array([[1, np.nan], [0, 0]]), "t.npy", "t.npy, entry [0, 1]: is `nan`"),
        (np.zeros((2, 2, 2)), "t.npy", "has the shape (2, 2, 2)"),
        (np.zeros((65, 65)), "t.npy", "the limit is 64"),
        ('NFG 1 R "" { "a" "b" "c" } { 2 2 2 }', "t.nfg", "3 players"),
        ('NFG 1 R "" { "a" "b" } { 2 2 } 1 2 3 4', "t.nfg", "payoffs for 2 profiles"),
        ('EFG 2 R "" { "a" "b" }', "t.nfg", "strategic form"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cell(load, content, name, fix):
    with pytest.raises(InputError) as caught:
        load(content, name)
    assert "g.yaml, line 2: game.payoffs" in str(caught.value)
    assert fix in str(caught.value)


def test_a_missing_or_large_file(load):
    with pytest.raises(InputError, match=r"did you mean table\.csv"):
        load(BARE, "table.csv", "payoffs: tabel.csv")
    with pytest.raises(InputError, match="limit of 1,000,000 bytes"):
        load("\n" * limits.TABLE_BYTES + BARE)


@pytest.mark.parametrize(
    ("content", "name", "strategies"),
    [
        (
            'NFG 1 R "t" { "P 1" "P 2" } { 2 3 }\n1 7 4 0 2 8 0 0 3 9 6 1/2',
            "t.nfg",
            "S1 S2 S1 S2 S3",
        ),
        (
            'NFG 1 R "{" { "P" "Q" }\n{ { "U" "D" } { "L" "M" "R" } }\n"a comment"\n'
            '{ { "" 1, 7 } { "x" 2, 8 } { "" 3, 9 } { "" 4, 0 } { "" 6, 0.5 } }\n1 4 2 0 3 5',
            "t.nfg",
            "U D L M R",
        ),
        (',L,M,R\nU,(1, 7),"(2,8)",(3, 9)\nD,"4, 0",(0, 0),(6, 0.5)', "t.csv", "U D L M R"),
    ],
)
def test_two_players(load, content, name, strategies):
    case = load(content, name)
    assert [name.partition(".")[2] for name in case.strategies] == strategies.split()
    assert matrices(case) == ([[1, 2, 3], [4, 0, 6]], [[7, 8, 9], [0, 0, 0.5]])


def test_a_file_for_each_player(load):
    game = "bimatrix: [{}, {D: {R: 8, L: 7}, U: {L: 5, R: 6}}]"
    assert matrices(load(",L,R\nU,1,2\nD,3,4", "t.csv", game)) == (
        [[1, 2], [3, 4]],
        [[5, 6], [7, 8]],
    )
    with pytest.raises(InputError, match="may hold labels or payoffs"):
        load("0,1\n1,2\n3,4", "t.csv", "bimatrix: [{}, {}]")


def test_an_axelrod_tournament(load):
    header = "Interaction index,Player index,Opponent index,Player name,Score per turn\n"
    rows = ["0,0,C,3", "0,1,C,0", "1,0,Random: 0.5,4", "1,0,Random: 0.5,5", "1,1,Random: 0.5,1"]
    case = load(header + "".join(f"{k},{row}\n" for k, row in enumerate(rows)))
    assert case.strategies == ("C", "Random: 0.5")
    assert case.model().payoffs.table.tolist() == [[3, 0], [4.5, 1]]


@pytest.mark.parametrize(
    "content",
    [
        "C,2,1,0\nD,2,1,0.5",
        ",2,1,0\nC,2,1,0\nD,2,1,0.5",
        ",0-2,1-1,2-0\nC,0,1,2\nD,0.5,1,2",
        "C,2,1,0,9\nD,9,2,1,0.5",
        ",2 D,1 D,0 D\nC,0,1,2\nD,0.5,1,2",
        ",2D 0C,1D 1C,0D 2C\nC,0,1,2\nD,0.5,1,2",
        ",DD,CC,DC\nC,0,2,1\nD,0.5,2,1",
        ",C=0,C=1,C=2\nC,0,1,2\nD,0.5,1,2",
    ],
)
def test_a_table_for_a_group(load, content):
    case = load(content, "t.csv", "payoffs: {}\n  group_size: 3")
    assert case.strategies == ("C", "D")
    assert case.model().payoffs.table.tolist() == [[2, 1, 0], [2, 1, 0.5]]


@pytest.mark.parametrize(
    ("content", "fix"),
    [
        (",0,1,2\nC,0,1,2\nD,0,1,2", "which group"),
        ("C,1,2\nD,3,4", "give 3"),
        (",2 cheats,1 cheat,0 cheats\nC,0,1,2\nD,0,1,2", "which group"),
    ],
)
def test_a_doubtful_table_for_a_group(load, content, fix):
    with pytest.raises(InputError, match=fix):
        load(content, "t.csv", "payoffs: {}\n  group_size: 3")


@pytest.mark.parametrize(
    "pasted",
    [
        "[0 -1.5 2; 2 0 -1; -1 2 1/4]",
        "[0, -1.5, 2; 2, 0, -1; -1, 2, 1 - 0.75];",
        "[0 -1.5 2\n 2 0 -1\n -1 2 0.25]",
        "{{0, -1.5, 2}, {2, 0, -1}, {-1, 2, 1/4}}",
        "np.array([[0, -1.5, 2], [2, 0, -1], [-1, 2, .25]])",
        "array([[ 0. , -1.5, 2. ],  # Rock (a\n [2., 0., -1.],\n [-1., 2., 0.25],\n], dtype=float)",
        "[[ 0.  -1.5  2. ]\n [ 2.   0.  -1. ]\n [-1.   2.   0.25]]",
        r"\begin{pmatrix} 0 & -1.5 & 2 \\ 2 & 0 & -1 \\ -1 & 2 & \frac{1}{4} \end{pmatrix}",
        "$$\\begin{array}{ccc}\n0 & -1.5 & 2\\\\\n2 & 0 & -1\\\\\n"
        "-1 & 2 & \\tfrac14\\\\\n\\end{array}$$",
        "\n    0 -1.5 2\n    2 0 -1  # note: Paper\n    -1 2 0.25",
        "\n0\t-1.5\t2\n2\t0\t-1\n-1\t2\t0.25",
        "0, -1.5, 2\n    2, 0, -1\n    -1, 2, 0.25",
        "|\n    0 -1.5 2\n    2 0 -1\n    -1 2 0.25",
        "\n    - 0 -1.5 2\n    - 2 0 -1\n    - -1 2 0.25",
        "\n       a    b  c\n    a  0 -1.5  2\n    b  2    0 -1\n    c -1    2  0.25",
    ],
)
def test_a_pasted_matrix(read, refusal, pasted):
    text = f"game:\n  payoffs: {pasted}\nrule: fermi\n"
    assert read(read(text).text).cases[0].model().payoffs.table.tolist() == A
    assert f"line {text.count(chr(10)) + 1}: seed" in refusal(text + "seed: x")
    override = (
        read("game: rps", f"game={{payoffs: {pasted}}}") if "\n" not in pasted else read(text)
    )
    assert override.cases[0].model().payoffs.table.tolist() == A


@pytest.mark.parametrize(
    "pasted",
    [
        "[(V - C)/2 V; 0 V/2]",
        r"\begin{bmatrix} \frac{V-C}{2} & V \\ 0 & V/2 \end{bmatrix}",
        "\n    (V-C)/2  V\n    0  V/2",
    ],
)
def test_a_pasted_matrix_may_use_parameters(read, pasted):
    (case,) = read(f"game:\n  payoffs: {pasted}", "V=2", "C=6").cases
    assert case.model().payoffs.table.tolist() == [[-2, 2], [0, 1]]


@pytest.mark.parametrize(
    "game",
    [
        "payoffs: [[(4, 3), (0, 1)], [(2, 0), (5, 6)]]",
        "payoffs: [(4,3) (0,1); (2,0) (5,6)]",
        "payoffs:\n    (4, 3) (0, 1)\n    (2, 0) (5, 6)",
        r"payoffs: \begin{pmatrix} 4, 3 & 0,1 \\ 2,0 & 5,6 \end{pmatrix}",
        "bimatrix: [np.array([[4, 0], [2, 5]]), [3 1; 0 6]]",
    ],
)
def test_pasted_pairs(read, game):
    (case,) = read(read(f"game:\n  {game}").text).cases
    assert matrices(case) == ([[4, 0], [2, 5]], [[3, 1], [0, 6]])


def test_brackets_and_commas_in_an_expression_make_no_pair(read):
    (case,) = read('game: {payoffs: [["(1)*max(2, 3)", "(min(2, 3))"], [(0), 1]]}').cases
    assert case.model().payoffs.table.tolist() == [[3, 2], [0, 1]]


@pytest.mark.parametrize(
    ("pasted", "fix"),
    [
        ("[1 2 3; 4 5 6]", "bimatrix: [A, B]"),
        ("[[[4, 3], [0, 1]], [[2, 0], [5, 6]]]", "pairs, or two matrices"),
        ("[[(4, 3), 0], [(2, 0), (5, 6)]]", "row 1, column 2: `0` is one payoff among pairs"),
        (r"\begin{matrix} 4,3 & 0,1 \\ 2,0 & 5,6 \end{matrix}", "a decimal or a pair"),
        ("np.array([[1, 2], [3, 4]]) / 2", "not a matrix"),
        ("|\n    w 1 2\n    1 0 3\n    2 3 0", "a parameter or a heading"),
        ("[1 2; 3]", "give 2 entries"),
        ("np.array([[1, 2], [3, 4]]).T", "not a matrix"),
        ("np.array([[1.5, 2], [3, 4]], dtype=int)", "not a matrix"),
        ("[1 2; 3 4]'", "not a matrix"),
    ],
)
def test_a_doubtful_paste(refusal, pasted, fix):
    assert fix in refusal(f"game:\n  payoffs: {pasted}")


def test_a_group_s_rows_are_reordered_only_if_its_header_names_the_strategies(load):
    game = "payoffs: {}\n  group_size: 3\n  strategies: [D, C]"
    case = load(",CC,CD,DD\nC,2,1,0\nD,3,1,0.5", "t.csv", game)
    assert case.model().payoffs.table.tolist() == [[0.5, 1, 3], [0, 1, 2]]
    for header in ("", ",2-0,1-1,0-2\n"):
        with pytest.raises(InputError, match="put the rows in the order D, C"):
            load(header + "C,2,1,0\nD,3,1,0.5", "t.csv", game)


def test_a_file_with_names_only_at_the_side_keeps_its_own_order(load):
    case = load("C,3,0\nD,5,1", "t.csv", "payoffs: {}\n  strategies: [D, C]")
    assert case.model().payoffs.table.tolist() == [[1, 5], [0, 3]]


def test_plain_lists_in_rows_that_are_out_of_order_are_refused(refusal):
    rows = "{Paper: [0.1, 0, 0], Rock: [0, 0, 0.2], Scissors: [0, 0, 0]}"
    assert "order Rock, Paper, Scissors" in refusal(f"game: rps\nspontaneous: {rows}")


@pytest.mark.parametrize("axis", [0, 1])
def test_numbered_rows_or_columns_that_were_reordered_still_match(load, axis):
    frame = pd.DataFrame([[3, 0], [5, 1]]).sort_index(axis=axis, ascending=False)
    in_python = read_experiment("spectrum", {"game": {"payoffs": frame}}, ()).cases[0]
    for case in (load(frame.to_csv()), in_python):
        order = np.argsort(case.strategies)
        assert case.model().payoffs.table[np.ix_(order, order)].tolist() == [[3, 0], [5, 1]]


def test_aligned_text_with_named_axes(load):
    frame = pd.DataFrame([[5, 1], [3, 0]], ["D", "C"], ["C", "D"])
    case = load(frame.rename_axis(index="row", columns="column").to_string(), "t.txt")
    assert (case.strategies, case.model().payoffs.table.tolist()) == (("C", "D"), [[3, 0], [5, 1]])
