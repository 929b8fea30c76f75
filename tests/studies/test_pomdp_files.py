import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from beliefs import random_problem

from wearplan import mdp, solvers, studies

PLAIN = """# A belt that wears
discount: 0.9
values: cost
states: good worn broken
actions: run mend
observations: quiet noisy
start: 0.5 0.5 0
T: run
0.8 0.2 0
0 0.5 0.5
0 0 1
T: mend
0.5 0.5 0
0.5 0.5 0
0.5 0.5 0
O: run
0.9 0.1
0.3 0.7
0.5 0.5
O: mend
0.5 0.5
0.5 0.5
0.5 0.5
R: run : broken : * : * 10
R: mend : * : * : * 4
"""
SPELLINGS = {
    "include": ("start: 0.5 0.5 0", "start include: good 1"),
    "exclude": ("start: 0.5 0.5 0", "start exclude: broken"),
    "reset": ("T: mend\n" + "0.5 0.5 0\n" * 3, "T : mend:* reset\n"),
    "uniform": ("O: mend\n" + "0.5 0.5\n" * 3, "O: mend uniform\n"),
    "uniform row": ("O: mend\n" + "0.5 0.5\n" * 3, "O: 1 : * uniform\n"),
    "overrides": (
        "T: run\n0.8 0.2 0\n0 0.5 0.5\n0 0 1\n",
        "T: * identity T: run : good 8e-1 +.2 0. T: run : worn : * 0.5 T: run : 1 : 0 0\n",
    ),
    "reward row": ("R: run : broken : * : * 10", "R: run : broken : broken 5 15"),
    "reward matrix": ("R: run : broken : * : * 10", "R: run : broken  7 7  7 7  20 0"),
    "reward override": ("R: run : broken", "R: * : * : * : * 3 R: run : * : * : * 0 R: run : broken"),
    "line ends": ("\n", " # note\r\n"),
}


def read(text, **options):
    Path("belt.pomdp").write_bytes(text.encode())
    return studies.read_pomdp("belt.pomdp", **options)


def arrays(problem):
    full = problem.mdp
    moves = full.transitions.rows(np.arange(full.costs.size)).toarray()
    return np.concatenate(
        [moves.ravel(), problem.likelihoods.toarray().ravel(), full.costs.ravel(), full.start]
    )


def test_the_plain_file_means_what_it_says(folder):
    problem = read(PLAIN)
    assert (problem.mdp.maximise, problem.mdp.discount) == (False, 0.9)
    assert problem.mdp.costs.tolist() == [[0, 4], [0, 4], [10, 4]]
    assert problem.update("good", "run", "noisy") == pytest.approx(np.array([0.08, 0.14, 0]) / 0.22)


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_form_of_the_grammar_gives_the_same_problem(folder, name):
    assert SPELLINGS[name][0] in PLAIN
    assert arrays(read(PLAIN.replace(*SPELLINGS[name]))) == pytest.approx(arrays(read(PLAIN)))


@pytest.mark.parametrize(
    ("start", "belief"), [("uniform", [1 / 3] * 3), ("worn", [0, 1, 0]), ("2", [0, 0, 1])]
)
def test_the_short_starts(folder, start, belief):
    assert read(PLAIN.replace("start: 0.5 0.5 0", f"start: {start}")).start_belief == pytest.approx(belief)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 0.5 0.5", "0 0.5 0.4", "line 10: .*run : worn sum to 0.9"),
        ("0.8 0.2 0", "0,8 0,2 0", "line 9: .*decimal point"),
        ("run : broken", "run : brokn", "line 24: .*did you mean 'broken'"),
        ("0.9 0.1", "1.9 -0.9", "line 17: 1.9 is not a probability"),
        ("discount: 0.9", "discount: 1", "line 2: .*set a horizon"),
        ("discount: 0.9\n", "", "expected 'discount:'"),
        ("good worn broken", "10000000000000", "line 4: too many states"),
        ("quiet noisy", "9" * 5000, "line 6: too many observations"),
    ],
)
def test_an_error_gives_its_line(folder, old, new, message):
    with pytest.raises(mdp.InputError, match=message):
        read(PLAIN.replace(old, new))


def test_a_few_words_cannot_ask_for_a_vast_matrix(folder):
    with pytest.raises(mdp.TooLargeError, match="line 1"):
        read("discount: 0.9 states: 100000 actions: 2 observations: 2 T: * uniform")


def test_a_mangled_file_is_read_or_refused_with_a_line(folder):
    rng, words = (
        random.Random(0),
        re.findall(r"\S+|\n", PLAIN + " ".join(new for _, new in SPELLINGS.values())),
    )
    odd = [*words, "-1", "1e999", "nan", "*", ":", "\u00e9", "\u0663", "99999999999999999999", "1e130", ""]
    outcomes = []
    for _ in range(600):
        text = re.findall(r"\S+|\n", PLAIN)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 2)] = rng.choices(odd, k=rng.randint(0, 2))
        try:
            outcomes.append(repr(read(" ".join(text))))
        except mdp.InputError as error:
            outcomes.append(str(error))
    assert {re.match(r"<POMDP|belt\.pomdp, line|.*", text)[0] for text in outcomes} == {
        "<POMDP",
        "belt.pomdp, line",
    }


def test_a_written_file_reads_back(folder):
    problem = read(PLAIN)
    again = studies.read_pomdp(studies.write_pomdp(problem, "again.pomdp"))
    assert (again.actions, again.mdp.maximise) == (problem.actions, False)
    assert arrays(again) == pytest.approx(arrays(problem), abs=1e-15)


def test_the_seen_part_is_written_as_an_observation(folder):
    problem = random_problem(2, horizon=3)
    flat = studies.read_pomdp(studies.write_pomdp(problem, "flat.pomdp"), horizon=3)
    assert solvers.solve(flat).value == pytest.approx(solvers.solve(problem).value)


def test_the_command_line_takes_a_file(run, folder):
    (folder / "belt.POMDP").write_text(PLAIN)
    content = json.loads(
        run("solve", "belt.POMDP", "--set", "horizon=2", "--set", "discount=1", "--json").stdout
    )
    # Run, and then at best run again if quiet, and take the cheaper of the two if noisy.
    assert content["lower"] <= 0.25 * 10 <= content["upper"] < content["lower"] + 1e-6
    assert run("solve", "belt.POMDP", "--out", "out", "--format", "npz,html").exit_code == 0
    content = json.loads(
        run("compare", "belt.POMDP", "--policy", "out/policy.npz", "--paths", 200, "--json").stdout
    )
    assert [policy["name"] for policy in content["policies"]] == [
        "optimum",
        "policy",
        "no readings",
        "perfect readings",
    ]
    assert content["policies"][1]["gap"] == 0


@pytest.fixture
def published(checkout):
    if not (folder := checkout.parent / "shared" / "data" / "pomdp").is_dir():
        pytest.skip("others' POMDP files are not distributed with the project")
    return lambda name, **options: studies.read_pomdp(next(folder.glob(f"{name}.*")), **options)


@pytest.mark.parametrize(
    ("name", "discount", "low", "high"),
    [
        ("tiger", None, 19.3711, 19.3721),
        ("tiger-rare-forms", None, 19.3711, 19.3720),
        ("shuttle", None, 32.8890, 32.8897),
        ("web-ad", None, 0.803747, 0.804744),
        ("bridge-repair", 0.95, 5705.385, 5705.395),
        ("ejs1", 0.95, 7.86992, 7.87028),
    ],
)
def test_the_gap_closes_on_sarsops_interval(published, name, discount, low, high):
    solution = solvers.solve(published(name, discount=discount), time_limit=200)
    assert max(solution.lower, low) <= min(solution.upper, high)
    assert solution.upper - solution.lower <= 1e-3


@pytest.mark.parametrize(
    ("name", "start", "values"),
    [
        ("tiger-rare-forms", None, {6: 4.428531}),
        ("shuttle", None, {5: 5.701544}),
        ("bridge-repair", None, {3: 1409.65, 4: 1649.4951, 7: 2377.06367}),
        ("bridge-repair", "less-5", {3: 307.65, 4: 547.4951, 7: 1275.06367}),
        ("ejs1", None, {3: 1.526212, 7: 3.197822, 11: 4.867161}),
        ("ejs1", "none-bad", {3: 2.468885, 7: 4.919635, 11: 6.798686}),
    ],
)
def test_exact_finite_horizons(published, name, start, values):
    found = {
        horizon: solvers.solve(published(name, horizon=horizon, start=start)).value for horizon in values
    }
    assert found == pytest.approx(values, rel=5e-7)


@pytest.mark.filterwarnings("ignore::wearplan.mdp.ConvergenceWarning")
@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("Hallway2", 0.305212, 0.920425), ("machine", 344.169, 645.816), ("TagAvoid", -6.32841, -1.36557)],
)
def test_large_files_overlap_sarsops_interval(published, name, low, high):
    solution = solvers.solve(published(name), time_limit=1)
    assert max(solution.lower, low) <= min(solution.upper, high)
