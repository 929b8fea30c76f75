import numpy as np
import papers
import pytest
from openpyxl import Workbook, load_workbook

from wearplan import mdp, models, solvers, studies, tables

ROAD = models.Road(grid=10)


@pytest.fixture(scope="module")
def problems():
    wear = studies.load("wear", {"grid": 20}).model
    return {"road": ROAD.problem(), "wear": wear.problem()}


@pytest.fixture
def typed(folder, problems):
    """The policy that a text gives on a model's grid."""

    def read(text, model="road", encoding="utf-8"):
        (folder / "table.csv").write_bytes(text.encode(encoding))
        problem = problems[model]
        return problem.policy(problem.decisions(studies.read_table("table.csv", problem)))

    return read


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("study", "changes", "layout"),
    [
        ("road", {"grid": 10}, {"show": {"rho": "all", "theta": "all"}}),
        ("road", {"grid": 6}, {"rows": "theta", "columns": "last", "show": {"rho": "all"}}),
        ("road", {"grid": 6}, {"intervals": "theta", "show": {"rho": "all"}}),
        ("wear", {}, {}),
        ("wear", {"grid": 20, "horizon": 3}, {}),
        ("wear", {"grid": 20}, {"rows": "wear", "show": {"wear": "all"}}),
        ("condition-states", {}, {}),
    ],
)
def test_our_own_export_reads_back(folder, kind, study, changes, layout):
    model = studies.load(study, changes).model
    solution = solvers.solve(model, second_grid=False)
    rule = studies.read_table(tables.Report(solution, **layout).save(f"tables.{kind}"), model)
    assert np.array_equal(solution.problem.decisions(rule), solution.policy)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "states", [150, [mdp.Categorical("a", ["x", "y", "z"]), mdp.Categorical("b", range(50))]]
)
@pytest.mark.parametrize("actions", [[5, 1, 0], ["=A1", "-", "Mend, or not"]])
def test_odd_names_and_long_lists_read_back(folder, kind, states, actions):
    choices = np.arange(150) // 20 % 3
    names = {"states": None if states == 150 else states, "actions": actions}
    problem = mdp.MDP([np.eye(150)] * 3, costs=np.zeros(150), discount=0.5, **names)
    rule = studies.read_table(tables.Report(problem.policy(choices)).save(f"tables.{kind}"), problem)
    assert np.array_equal(problem.decisions(rule), choices)


def test_an_edited_cell_is_the_one_difference(folder):
    solution = solvers.solve(ROAD)
    layout = {"show": {"rho": "all", "theta": "all"}}
    book = load_workbook(tables.Report(solution, **layout).save("tables.xlsx"))
    (cell,) = [row[1] for row in book["last 4"].iter_rows(max_row=16) if row[0].value == "none"]
    cell.value = 4
    book.save("tables.xlsx")
    comparison = solvers.compare(ROAD, [studies.read_table("tables.xlsx", ROAD)], paths=0)
    (found,) = tables.ComparisonReport(comparison, **layout).differences.to_pandas().to_dict("records")
    assert [found[key] for key in ("last", "rho", "theta", "action")] == [4, "none", 0.03, "treatment 4"]
    assert found["extra_cost"] == pytest.approx(2950), "a new road, renewed"
    assert found["cost"] == pytest.approx(comparison.gap("tables"), rel=1e-4)


def test_the_published_matrix(checkout, road):
    policy = road.problem.policy(
        road.problem.decisions(studies.read_table(checkout / "examples/road-published.csv", road.problem))
    )
    assert papers.disagreements(policy, papers.road_cells()) == ([], 110)
    assert policy.action(last=4, rho=0.8, theta=0.8) == "treatment 3"


CLEAN = "rho \\ theta,0.1,0.55\n0.5,2,4\n0+,1,3\nnone,0,2\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("rho \\ theta;0,1;0,55\r\n0,5;2;4\r\n0+;1;3\r\nnone;0;2\r\n", "utf-16"),
        ("Our table,,\n,,\nRHO / Theta,10%,55%\n50%,2,4\n\n0+,1,3\nNone,0,2\nChecked in May.\n", "utf-8-sig"),
        ("rho \\ theta  0.1 0.55\n0.5 2 4\n0+ 1 3\nnone 0 2\n", "ascii"),
        ("0.1 0.55\n0.5 2 4\n0+ 1 3\nnone 0 2\n", "ascii"),
        (",0.1,0.55\n0.5,2,4\n0+,1,3\nnone,0,2\n", "ascii"),
        ("Cracked share (rho),0.1,0.55\n0.5,2,4\n0,1,3\nnone,0,2\n", "ascii"),
        ("theta \\ rho\tnone\t0+\t0.5\n0.1\tNothing\ttreatment 1\t2\n0.55\t2\t3\tTREATMENT  4\n", "ascii"),
        (
            "Action,Theta,rho,note\n2,0.1,0.5,x\n4,0.55,0.5\n1,0.1,0+\n3,0.55,0+\n0,0.1,none\n2,0.55,none\n",
            "ascii",
        ),
        ("rho \\ theta,<0.325,>=0.325\n0.25 to 1,2,4\n0-0.25,1,3\nnone,0,2\n", "ascii"),
        ("rho \\ theta,0.1,0.55\n0.5,2,4\nrho \\ theta,0.1,0.55\n0+,1,3\nnone,0,2\n", "ascii"),
    ],
)
def test_a_table_as_people_type_it(typed, text, encoding):
    clean = typed(CLEAN)
    assert [clean.action(last=2, rho=rho, theta=0.32) for rho in (0.2, 0.3)] == ["treatment 1", "treatment 2"]
    assert np.array_equal(typed(text, encoding=encoding), clean)


@pytest.mark.parametrize(
    ("text", "first_patch", "first_replace"),
    [
        ("wear,action\n0 to 3,nothing\n3 to 7,patch\n7 to 10,replace\nfailed,replace", 3, 7),
        ("wear_from,wear_to,action\n,3,nothing\n3,7,patch\n7,failed,replace", 3, 7),
        ("wear,action\n<=3,nothing\n3 to 7,patch\n>7,replace", 3.5, 7.5),
        ("wear from,decision\n0,nothing\n3,patch\n7,replace\nfailed,replace", 3, 7),
        ("wear,action\nany,replace\n<3,nothing\n3..7,patch", 3, 7),
        ("wear,action\n1.2,nothing\n5,patch\n8.6,replace\nfailed,replace", 3.5, 7),
    ],
)
def test_where_an_interval_ends(typed, text, first_patch, first_replace):
    wear = np.append(np.arange(21) / 2, 99)
    expected = np.select([wear >= first_replace, wear >= first_patch], [3, 1], 0)
    assert np.array_equal(np.reshape(typed(text, "wear"), (3, -1)), [expected] * 3)


def test_a_heading_applies_to_the_tables_below_it(typed):
    policy = typed(f"{CLEAN}\nLast maintenance = 2\n{CLEAN.replace('none,0', 'none,1')}")
    assert [policy.action(last=last, rho="none", theta=0.1) for last in (1, 2)] == ["nothing", "treatment 1"]


def test_an_export_without_its_impossible_states_reads_back_whole(folder):
    study = studies.load("technology", {"horizon": 4, "grid": 10})
    path = study.report(study.solve(second_grid=False)).save("own.csv")
    comparison = solvers.compare(study.model, [studies.read_table(path, study.model)], paths=0)
    assert (comparison.gap("own"), comparison["own"].notes) == (pytest.approx(0, abs=1e-6), [])


def test_a_table_that_leaves_states_out_follows_the_optimum_there(folder):
    (folder / "thin.csv").write_text(f"last: 1\n{CLEAN}")
    table = studies.read_table("thin.csv", ROAD)
    with pytest.warns(
        mdp.WearplanWarning, match=r"no action for 396 of the 528 states, such as state \(last=2"
    ):
        comparison = solvers.compare(ROAD, [table], paths=0)
    assert comparison.gap("thin") == pytest.approx(0, abs=0.01), "the optimum never uses treatment 1"
    with pytest.raises(mdp.InputError, match=r"thin: has no action for state \(last=4"):
        solvers.simulate(ROAD, table)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_random_choice_is_not_dropped_in_silence(folder, problems, kind):
    chances = np.tile([0.0, 0.0, 0.3, 0.7], (problems["wear"].n_states, 1))
    path = tables.Report(problems["wear"].policy(chances)).save(f"random.{kind}")
    with pytest.warns(mdp.WearplanWarning, match="likeliest action"):
        assert set(problems["wear"].decisions(studies.read_table(path, problems["wear"]))) == {3}


def test_a_heading_that_names_no_axis_is_not_dropped_in_silence(typed):
    with pytest.warns(mdp.WearplanWarning, match="line 1: 'm = 1' is taken as a title"):
        typed(f"m = 1\n{CLEAN}")


def test_one_sheet_of_a_workbook(folder, problems):
    book = Workbook()
    for title, action in (("old", "overhaul"), ("new", "replace")):
        sheet = book.create_sheet(title)
        for row in (["wear", "action"], ["any", action]):
            sheet.append(row)
    book.save("book.xlsx")
    assert set(problems["wear"].decisions(studies.read_table("book.xlsx#New", problems["wear"]))) == {3}
    with pytest.raises(mdp.InputError, match="sheet 'new', row 2: gives another action for some of the same"):
        studies.read_table("book.xlsx", problems["wear"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2 3\n1 2 3\n0 1 2\n", "holds no decision table"),
        ("", "holds no decision table"),
        (",0.1,0.5\n0.2,1,2\n0.6,2,3\n", "line 1: the rows and columns could be more than one pair of axes"),
        (CLEAN.replace("0+,1,3", "0+,1,"), "line 3: has 1 actions, under 2 values of theta"),
        (CLEAN.replace("0+,1,3", "0+,,"), "line 3: has 0 actions"),
        (CLEAN.replace("0.5,2,4", "0.5,2,"), "line 2: has 1 actions"),
        (CLEAN.replace("0+,1,3", "0+,1,7"), "line 3: there is no action '7'"),
        (CLEAN.replace("0.5,2", "50,2"), "line 2: rho = 50 is outside its range, 0 to 1"),
        (CLEAN.replace("none", "nil"), "line 4: rho: 'nil' is not a number, nor 'none'"),
        (CLEAN.replace("0.55", "0.1"), "gives another action for some of the same states"),
        (f"last: 9\n{CLEAN}", "line 1: there is no last '9'"),
        ("rho,thetta,action\n0.5,0.1,1\n0.5,0.6,2\n", "line 3: gives another action .* as table.csv, line 2"),
        ("rho,action\n0.5,\n", "line 2: the action is missing"),
        ("rho,action\n0.5 to 0.2,1\n", "put the lower end first"),
        ("rho,rho,action\n0.5,0.2,1\n", "two columns could mean the same"),
    ],
)
def test_a_fault_is_named_with_its_line(typed, text, message):
    with pytest.raises(mdp.InputError, match=message):
        typed(text)


def test_a_number_in_a_cell_is_not_read_by_the_sheets_decimal_comma(folder):
    model = studies.load(
        "wear", {"failure_level": 5000, "grid": 2, "repairs.patch.fixes_failure": True}
    ).model
    book = Workbook()
    for row in (
        ["wear", "action", "note"],
        [1.875, "nothing", "0,5"],
        ["4.000", "patch"],
        ["failed", "patch"],
    ):
        book.active.append(row)
    book.save("book.xlsx")
    problem = model.problem()
    assert problem.decisions(studies.read_table("book.xlsx", model))[:3].tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    "text",
    [
        "Key\n1,nothing\n2,patch\n3,replace\n\n{}",
        "{}Key\n1,nothing\n2,patch\n3,replace\n",
        "{}1 = nothing; 2 = patch; 3 = replace.\n",
        "Key: 1 = nothing,2 = patch,3 = replace\n{}",
    ],
)
def test_a_key_says_what_the_numbers_mean(typed, text):
    matrix = "last \\ wear,0,4,8,failed\nany,1,2,3,3\n"
    policy = typed(text.format(matrix), "wear")
    assert [policy.action(last="patch", wear=wear) for wear in (0, 4, 8)] == ["nothing", "patch", "replace"]
    with pytest.raises(mdp.InputError, match="the key has no action 0"):
        typed(text.format(matrix.replace("any,1", "any,0")), "wear")


def test_a_row_with_only_an_action_covers_every_state(typed):
    policy = typed("wear,action\n,nothing\n>=7,replace\n", "wear")
    assert [policy.action(last="patch", wear=wear) for wear in (0, 8)] == ["nothing", "replace"]


def test_an_exception_is_one_cell_of_the_wider_table(typed):
    rows = "".join(f"any,{wear},replace\n" for wear in (0, 4, 6, 8, "failed"))
    policy = typed(f"last,wear,action\n{rows}patch,6,overhaul\n", "wear")
    assert [policy.action(last="patch", wear=wear) for wear in (4, 6, 8)] == [
        "replace",
        "overhaul",
        "replace",
    ]


def test_a_mistyped_heading_is_not_dropped_in_silence(typed):
    with pytest.warns(mdp.WearplanWarning, match="'last repair: patch' is taken as a title"):
        typed("last repair: patch\nwear,action\nany,replace\n", "wear")
