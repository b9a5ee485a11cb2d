"""Payoffs from files and from other programs' notations."""

import numpy as np
import pandas as pd
import pytest

import qcyc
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
        FRAME.set_axis([1, 2, 3]).to_csv(),
        CLEAN.replace("Tit for tat", "Tit.for.tat", 1),
        CLEAN + "\nSource: Axelrod,1984\n",
        "Run,7\nseeds from,1,to,20\n" + CLEAN,
        ",,Opponent,\n" + CLEAN,
        "Table 1\n" + CLEAN.replace(",", "\t"),
        CLEAN.replace("Tit for tat", '"Tit for\ntat"'),
        "# saved by hand, in March\n" + CLEAN,
        CLEAN.replace("tion\n", "tion\nrow,column\n", 1),
        CLEAN.replace("0.25", "25%").replace("-1.5", "-150.0 %"),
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
        "Payoffs, March\nTable 1\n" + BARE,
        "Table 1\n" + BARE.replace(",", "\t"),
        BARE.replace(",", "   "),
        BARE.replace(",", ";").replace(".", ","),
        *[pd.DataFrame(A).to_csv(index=i, header=h) for i, h in [(1, 1), (0, 1), (True, False)]],
        np.array(A),
        pd.DataFrame(A, [1, 2, 3], ["V1", "V2", "V3"]).to_csv(),
        pd.DataFrame(A, [1, 2, 3], ["X1", "X2", "X3"]).to_csv(sep=" ", index_label=False),
        "# saved by my script\n" + BARE.replace(",", " "),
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
        (",A,B\nA,$5,$2\nB,$0,$1", "t.csv", "cell B3: `$0` is not a number"),
        (CLEAN + "Source: ours\n", "t.csv", "put an empty row above it"),
        (",A,B,Total\nA,1,2,3\nB,3,4,7\nTotal,4,6,10", "t.csv", "cell A4: `Total` is not"),
        ("1,5, 2\n0, 3,5\n1,5, 1", "t.csv", "`1,5` may be one number or two"),
        ("0,5 100\n1,5 200", "t.csv", "by its commas or by its spaces"),
        ("# 4,0\n1,2\n3,4", "t.csv", "cell A1: is in a comment"),
        (b"PK\3\4\0\0", "t.xlsx", "save the table as .csv"),
        (b"PK\3\4\0\0", "t.csv", "not a text file"),
        (b"\x93NUMPY", "t.npy", "not an array of numbers"),
        (np.array([[None]]), "t.npy", "not an array of numbers"),
        (np.array([[1, np.nan], [0, 0]]), "t.npy", "t.npy, entry [0, 1]: is `nan`"),
        (np.zeros((2, 2, 2)), "t.npy", "has the shape (2, 2, 2)"),
        (np.zeros((1025, 1025), bool), "t.npy", "the limit is 1,048,576"),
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


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (("Ястреб", "Голубь", "Мститель"), "cp1251"),
        (("協力者", "裏切り者", "しっぺ返し"), "cp932"),
        (("合作者", "背叛者", "以牙还牙"), "gbk"),
        (("Größe", "Straße", "Käfer"), "cp1252"),
        *[((name, "Hawk", "Dove"), "cp1252") for name in ("Égoïste", "Señor", "Høg", "Città")],
    ],
)
def test_names_in_a_code_page(load, names, encoding):
    assert load(pd.DataFrame(A, names, names).to_csv().encode(encoding)).strategies == names


def test_r_spells_the_columns_of_a_data_frame_in_its_own_way(load):
    case = load('"","X2nd.try","All.C"\n"All C",1,2\n"2nd-try",3,4')
    assert case.strategies == ("2nd-try", "All C")
    assert case.model().payoffs.table.tolist() == [[3, 4], [1, 2]]
    sorted_rows = load('"","V1","V2"\n"2",3,4\n"1",1,2')
    assert sorted_rows.model().payoffs.table.tolist() == [[1, 2], [3, 4]]


@pytest.fixture
def load_two(tmp_path, load):
    def load_two(first, second, game="bimatrix: [{}, other.csv]"):
        (tmp_path / "other.csv").write_text(second.replace(" ", "\n"))
        case = load(first.replace(" ", "\n"), "t.csv", game)
        return " ".join(name.partition(".")[2] for name in case.strategies), *matrices(case)

    return load_two


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("shop,5,8 Cut,1,2 Keep,3,4", "shop,5,8 Cut,4,0 Keep,2,1", "Cut Keep 5 8"),
        ("bid,Take,Pass 2,1,2 7,3,4", "bid,Take,Pass 2,4,0 7,2,1", "2 7 Take Pass"),
        ("bid,5,8 2,1,2 7,3,4", "bid,5,8 2,4,0 7,2,1", "2 7 5 8"),
        (",8,5 Cut,1,2 Keep,3,4", ",8,5 Cut,4,0 Keep,2,1", "Cut Keep 8 5"),
        ("Cut,1,2 Keep,3,4", "Cut,4,0 Keep,2,1", "Cut Keep S1 S2"),
        (",V1,V2 1,1,2 2,3,4", ",V1,V2 1,4,0 2,2,1", "S1 S2 S1 S2"),
    ],
)
def test_numbers_as_names(load_two, first, second, names):
    assert load_two(first, second) == (names, [[1, 2], [3, 4]], [[4, 0], [2, 1]])


def test_percentages_as_names(load, load_two):
    for content in ("0%,50%\n1,2\n3,4", "0%,1,2\n50%,3,4", "Game,PD\np,0%,50%\n0%,1,2\n50%,3,4"):
        case = load(content)
        assert case.strategies == ("0%", "50%")
        assert case.model().payoffs.table.tolist() == [[1, 2], [3, 4]]
    found = load_two("50%,0% 1,2 3,4", "50%,0% 4,0 2,1")
    assert found == ("S1 S2 50% 0%", [[1, 2], [3, 4]], [[4, 0], [2, 1]])


@pytest.mark.parametrize(
    ("game", "first", "second", "warning"),
    [
        ({"payoffs": "a.csv"}, "0,10,20 10,3,0 20,5,1", "", "10, 20 in its first row and column"),
        ({"payoffs": "a.csv", "strategies": [*"abc"]}, "0,1,2 1,0,1 2,1,0", "", None),
        ({"payoffs": "a.csv"}, "0,-1,1 1,0,-1 -1,1,0", "", None),
        ({"bimatrix": ["a.csv", "b.csv"]}, "8,5 1,2 3,4", "8,5 4,0 2,1", "8, 5 in its first row"),
        ({"bimatrix": ["a.csv", "b.csv"]}, "5,3,0 8,5,1", "5,3,5 8,0,1", "8 in its first column"),
        ({"bimatrix": ["a.csv", "b.csv"]}, "1,2 3,4 5,6", "1,3 0,0 2,2", None),
    ],
)
def test_numbers_that_may_be_names_are_pointed_out(tmp_path, game, first, second, warning):
    for name, text in {"a.csv": first, "b.csv": second}.items():
        (tmp_path / name).write_text(text.replace(" ", "\n"))
    config = Text(f"game: {game}", str(tmp_path / "g.yaml"))
    (case,) = read_experiment("spectrum", config, ()).cases
    assert warning in case.warnings[0] if warning else not case.warnings


def test_numbers_as_names_of_populations(load_two):
    game = "populations: {A: {payoffs: {B: {}}}, B: {payoffs: {A: other.csv}}}"
    found = load_two("shop,5,8 Cut,1,2 Keep,3,4", "shop,Cut,Keep 5,4,2 8,0,1", game)
    assert found == ("Cut Keep 5 8", [[1, 2], [3, 4]], [[4, 0], [2, 1]])


def test_a_first_row_that_differs_between_the_players_holds_payoffs(load_two):
    names, first, _ = load_two("U,1,2 M,3,4 D,5,6", "U,1,3 M,0,0 D,2,2")
    assert (names, first) == ("U M D S1 S2", [[1, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize(
    ("first", "second", "fix"),
    [
        ("shop,8,5 Cut,1,2 Keep,3,4", "shop,8,5 Cut,4,0 Keep,2,1", "names or payoffs"),
        ("shop,5,8 Cut,1,2 Keep,3,4", None, "names or payoffs"),
        ("5,8 1,2 3,4", "5,8 4,0 2,1", "begin with 5, 8, which may be names"),
        (",L,R U,a,b M,1,2 D,3,4", None, "cell B2: `a` is not a number"),
        (",L,R U,NaN,NaN M,1,2 D,3,4", None, "cell B2: holds `NaN`"),
        (",L,R U,1, M,1,2 D,3,4", None, "cell C2: is empty"),
        (",L,R  U,1,2  M,3,4  D,5,", None, "cell C7: is empty"),
    ],
)
def test_no_row_of_a_bimatrix_is_lost_or_gained(load_two, first, second, fix):
    with pytest.raises(InputError, match=fix):
        load_two(first, second or first)


@pytest.mark.parametrize(
    ("content", "keys", "names", "payoffs"),
    [
        (CLEAN, "only: [Défection, Rock]", ("Défection", "Rock"), [[0.25, -1], [2, 0]]),
        (CLEAN, "rename: {Tit for tat: T}\n  only: [Rock, T]", ("Rock", "T"), [[0, -1.5], [2, 0]]),
        (BARE, "rename: {S1: S2, S2: S1}", ("S2", "S1", "S3"), A),
        (BARE, "strategies: [a, b, c]\n  only: [b, c]", ("b", "c"), [[0, -1], [2, 0.25]]),
    ],
)
def test_renaming_and_picking(load, content, keys, names, payoffs):
    case = load(content, "t.csv", "payoffs: {}\n  " + keys)
    assert (case.strategies, case.model().payoffs.table.tolist()) == (names, payoffs)


def test_renaming_and_picking_in_a_bimatrix(load):
    text = 'NFG 1 R "" { "P" "Q" } { { "1" "2" } { "1" "2" "3" } } 1 7 4 0 2 8 0 0 3 9 6 5'
    changes = "game.rename.Row.1=Up", "game.rename.2=Two", "game.only=[Column.3, Column.Two]"
    case = load(text, "t.nfg", "payoffs: {}", *changes)
    assert case.strategies == ("Row.Up", "Row.Two", "Column.3", "Column.Two")
    assert matrices(case) == ([[3, 2], [6, 0]], [[9, 8], [5, 0]])


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ("only: [Rock, Rok]", "line 3: game.only: `Rok` is not a strategy; did you mean `Rock`"),
        ("only: [Rock]", "at least two"),
        ("rename: {Rock: Défection}", "two strategies one name"),
        ("only: [Rock]\n  group_size: 2", "goes only with a matrix"),
    ],
)
def test_a_bad_choice_of_strategies(load, keys, fix):
    with pytest.raises(InputError, match=fix):
        load(CLEAN, "t.csv", "payoffs: {}\n  " + keys)


def test_the_summary_shows_what_was_read(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN, "utf-8")
    config = {"game": {"payoffs": str(tmp_path / "t.csv")}, "rule": "fermi"}
    result = qcyc.exact(config | {"parameters": {"N": 3}, "exact": {"parts": "gradient"}}, jobs=1)
    shown = "t.csv: 3 × 3 payoffs; rows and columns Rock, Tit for tat, Défection"
    assert result.report.splitlines()[0].endswith(shown)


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
        (",L,M,R\nU,1;7,2;8,3;9\nD,4;0,0;0,6;0.5", "t.csv", "U D L M R"),
        ("p;9;5;7\nU;(1;7);(2;8);(3;9)\nD;(4;0);(0;0);(6;0.5)", "t.csv", "U D 9 5 7"),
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


@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "utf-16")])
def test_a_tournament_with_long_matches_and_names(load, delimiter, encoding):
    columns = ["Interaction index", "Player index", "Opponent index", "Player name", "Actions"]
    rows = [
        [0, i, j, f"Machine: {'(0, C), ' * 20}{i}", "C" * 140_000, 2 * i + j + 0.5]
        for i in (0, 1)
        for j in (0, 1)
    ]
    frame = pd.DataFrame(rows, columns=[*columns, "Score per turn"])
    text = frame.to_csv(index=False, sep=delimiter, decimal="," if delimiter == ";" else ".")
    case = load(text.encode(encoding))
    assert [name[-7:] for name in case.strategies] == ["... (0)", "... (1)"]
    assert case.model().payoffs.table.tolist() == [[0.5, 1.5], [2.5, 3.5]]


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
        ("[[1,5, 2], [0, 3,5], [1, 2,5]]", "`1,5` may be one number or two"),
        ("[1,5, 2; 0, 3,5; 1, 2,5]", "`1,5` may be one number or two"),
        ("np.array([[1,5, 2], [0, 3,5], [1, 2,5]])", "`1,5` may be one number or two"),
        ("[1 2; 3]", "give 2 entries"),
        ("[[1, 2], [3, -1e999]]", "out of range"),
        (r"\begin{matrix} 1 & 2 \\ 3 & 50\% \end{matrix}", "0.01 for 1%"),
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
