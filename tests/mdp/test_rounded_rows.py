"""Wherever probabilities must sum to 1, a long row may be rounded, and may not be wrong."""

from pathlib import Path

import numpy as np
import pytest

from wearplan import mdp, studies
from wearplan.solvers.toolbox import mdp as toolbox

SIZE = 384  # 1/384 is 0.002604 to six decimals, so that a row misses 1 by 6.4e-5
STAY = {"transitions": [np.eye(SIZE)], "costs": np.ones(SIZE), "discount": 0.5}


def from_csv(row):
    moves = [f"0,wait,{to},{chance}" for to, chance in enumerate(row)]
    moves += [f"{state},wait,0,1" for state in range(1, SIZE)]
    Path("t.csv").write_text("\n".join(["state,action,next_state,probability", *moves]))
    Path("c.csv").write_text("\n".join(["state,cost", *(f"{state},1" for state in range(SIZE))]))
    Path("s.toml").write_text(
        'model = "condition-states"\n[parameters]\ntransitions = "t.csv"\ncosts = "c.csv"'
    )
    with pytest.warns(mdp.WearplanWarning, match="taken as rounding"):
        return studies.load("s.toml", {"discount": 0.5}).solve()


DOORS = {
    "transitions": lambda row: mdp.MDP(**STAY | {"transitions": [[row] * SIZE]}),
    "decay": lambda row: mdp.MDP(**STAY | {"transitions": mdp.PostDecision([[0]] * SIZE, [row])}),
    "start": lambda row: mdp.MDP(**STAY, start=row),
    "observations": lambda row: mdp.POMDP([[[1]]], [row], costs=[1], discount=0.5),
    "belief": lambda row: mdp.POMDP(observations=np.ones((SIZE, 1)), **STAY).split.beliefs(row),
    "policy": lambda row: mdp.Policy([0], actions=range(SIZE), probabilities=[row]),
    "toolbox": lambda row: toolbox.ValueIteration(np.array([[row] * SIZE]), np.ones(SIZE), 0.5),
}


@pytest.mark.parametrize("door", DOORS)
def test_rounding_is_allowed_for_each_entry(door):
    rounded = np.repeat([0.0026044, 0.0026034, 1 - 383 * 0.0026044 + 1e-6], [382, 1, 1]).round(6)
    assert 1e-4 < 1 - rounded.sum() < SIZE * 5e-7
    DOORS[door](rounded)
    for wrong in (np.full(SIZE, 0.002603), np.full(SIZE, rounded.sum() / SIZE), np.eye(SIZE)[0] * 0.99985):
        with pytest.raises(mdp.InputError, match="sum"):
            DOORS[door](wrong)


def test_a_long_row_of_a_csv_file(folder):
    assert from_csv([0.002604] * SIZE).value == pytest.approx(2)
