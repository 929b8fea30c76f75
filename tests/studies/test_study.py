import json

import pytest

from wearplan import mdp, models, solvers, studies
from wearplan.studies import examples

WEAR = examples.paths()["wear"].read_text().replace("A wearing unit", "Pompe usée")
MINE = """
from wearplan import mdp
from helper import PRICE

class Mine(mdp.Model):
    factor: float = 1

    def problem(self, *, seed=0, progress=None):
        return mdp.MDP([[[1]]], costs=[PRICE / self.factor], discount=0.5)
"""


@pytest.fixture
def mine(folder):
    (folder / "own").mkdir()
    (folder / "own/helper.py").write_text("PRICE = 3")
    (folder / "own/mine.py").write_text(MINE)
    (folder / "own/study.toml").write_text('model = "mine.py:Mine"')
    return folder / "own"


@pytest.mark.parametrize(("name", "model"), [("road", models.Road()), ("road-2012", models.Road2012())])
def test_the_road_examples_spell_out_the_models_defaults(name, model):
    assert studies.load(name).model == model


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_study_saved_on_any_system_loads(folder, encoding, newline):
    (folder / "a.toml").write_text(WEAR, encoding=encoding, newline=newline)
    study = studies.load("a.toml")
    assert (study.model, study.title[:10]) == (studies.load("wear").model, "Pompe usée")


def test_a_legacy_code_page_is_read_with_a_warning(folder):
    (folder / "a.toml").write_text(WEAR, encoding="cp1252")
    with pytest.warns(mdp.WearplanWarning, match="line 5.*Windows-1252"):
        assert studies.load("a.toml").title.startswith("Pompe usée")


def test_solver_and_table_options_are_followed(folder):
    options = (
        '[solver]\nmethod = "gauss-seidel"\nsecond_grid = false\n[tables]\nrows = "wear"\ncolumns = "last"\n'
    )
    (folder / "a.toml").write_text(WEAR + options, encoding="utf-8")
    study = studies.load("a.toml")
    solution = study.solve()
    assert (solution.method, solution.grid_error) == ("gauss_seidel", None)
    assert study.report(solution).tables[0].columns == ["patch", "overhaul", "replace"]
    assert study.solve(method="auto").method == "auto"


def test_a_change_reaches_into_a_default(folder):
    (folder / "a.toml").write_text('model = "road"')
    assert studies.load("a.toml", {"treatment_costs.2": 5}).model.treatment_costs == (200, 5, 1080, 2950)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "model: is missing"),
        ('model = "raod"', "model: There is no model 'raod'; did you mean 'road'"),
        ('model = "road"\nversion = 2', "upgrade wearplan"),
        ('model = "road"\n[paramters]', "paramters: is unknown; did you mean 'parameters'"),
        ('model = "road"\ngrid = 3', r"go under \[parameters\]"),
        (
            'model = "road"\n[parameters]\nperoid = 3',
            r"parameters\.peroid: is unknown; did you mean 'period'",
        ),
        ('model = "road"\n[parameters]\nperiod = 1,8', "line 3.*decimal point"),
        ('model = "road"\n[parameters]\nself = 1', r"parameters\.self: is unknown"),
        ('model = "road"\n[solver]\ntoll = 1', r"solver\.toll: is unknown; did you mean 'tol'"),
        ('model = "road"\n[parameters]\ngrid = 4\n[tables]\nrows = "roh"', "tables: .*did you mean 'rho'"),
        ("model = road", "Put text in quotes"),
        ("model = \u201croad\u201d", "straight quotes"),
        ('model = "C:\\models\\a.py:A"', "single quotes"),
        ('model = "a.py"', "Name the class"),
        ('model = "nowhere.py:A"', "no such file"),
        ('model = "no_such_module:A"', "cannot be imported"),
        ('model = "json:loads"', "has no model 'loads'"),
        ('model = "wearplan.mdp:DecayModel"', "lacks the methods actions, axes, decay"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_study_is_refused_with_file_place_and_cause(folder, text, message):
    (folder / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(mdp.InputError, match=rf"^a\.toml: .*{message}"):
        studies.load("a.toml").solve()


def test_a_python_model_is_found_beside_its_study_and_read_afresh(mine):
    assert studies.load("own/study.toml", {"factor": 2}).solve().value == pytest.approx(3)
    (mine / "mine.py").write_text(MINE.replace("0.5", "0.9"))
    assert studies.load("own/study.toml").solve().value == pytest.approx(30)


def test_a_model_may_be_registered_by_entry_point(mine, monkeypatch, folder):
    (mine / "plugin-1.dist-info").mkdir()
    (mine / "plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    (mine / "plugin-1.dist-info/entry_points.txt").write_text("[wearplan.models]\nmy-model = mine:Mine\n")
    monkeypatch.syspath_prepend(mine)
    (folder / "a.toml").write_text('model = "my-model"')
    assert studies.load("a.toml").solve().value == pytest.approx(6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 1", "= 0", "mine.py, line 9: ZeroDivisionError"),
        ("class Mine", "class Mine(", "mine.py, line 5: SyntaxError"),
        ("import PRICE", "import PRIZE", "mine.py, line 3: ImportError"),
        ("class Mine", "class Mien", "did you mean 'Mien'?"),
        ("return mdp", "mdp", "Expected an mdp.MDP"),
    ],
)
def test_a_fault_in_a_users_python_is_shown_by_its_line(run, mine, old, new, message):
    (mine / "mine.py").write_text(MINE.replace(old, new))
    result = run("solve", "own/study.toml")
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_pump_example_agrees_with_its_model_run_directly(run, checkout, monkeypatch):
    monkeypatch.syspath_prepend(checkout / "examples")
    from pump import Pump

    content = json.loads(
        run("solve", checkout / "examples/pump.toml", "--json", "--set", "overhaul_cost=90").stdout
    )
    assert content["value"] == solvers.solve(Pump(overhaul_cost=90)).value
    assert [table["where"] for table in content["tables"]] == [{"water": "clean"}, {"water": "dirty"}]


def test_the_example_that_replaces_the_roads_shape_costs_more(checkout):
    steady = studies.load(checkout / "examples/steady_road.toml", {"grid": 10}).solve()
    assert steady.value > 1.05 * solvers.solve(models.Road(grid=10)).value
