"""A model may read the epoch in any of its methods."""

from dataclasses import replace

import numpy as np
import pytest

from wearplan import mdp, solvers, studies, tables


class Counter(mdp.DecayModel):
    """Each place named in `reads` adds the epoch to what it gives."""

    reads: str = ""

    def by(self, place, state):
        return state.epoch if self.reads == place else 0

    def axes(self):
        return [mdp.Categorical("side", ["a", "b"]), mdp.Continuous("x", 0, 40, 40)]

    def is_possible(self, state):
        return state.is_at("side", "a")

    def actions(self, state):
        effect = {"x": lambda then: state.x + self.by("chained", then)}
        effect = effect if self.reads == "chained" else {"x": state.x + self.by("effect", state)}
        return [
            mdp.Action(
                "go", cost=self.by("cost", state), effect=effect, allowed=self.by("allowed", state) != 2
            ),
            mdp.Action("pay", cost=50),
        ]

    def decay(self, state):
        return {"x": state.x + 1 + self.by("decay", state)}

    def visit_cost(self, state):
        return self.by("visit", state)

    def running_cost(self, state, then):
        return self.by("running", then)

    def terminal_cost(self, state):
        return state.x + self.by("terminal", state)


@pytest.mark.parametrize(
    ("place", "extra"),
    [
        ("", 0),
        ("allowed", 50),
        ("terminal", 4),
        *((p, 6) for p in ("cost", "effect", "chained", "decay", "visit", "running")),
    ],
)
def test_solver_and_simulator_both_follow_the_epoch(place, extra):
    model = Counter(horizon=4, reads=place)
    solution = solvers.solve(model, second_grid=False)
    assert solution.value == pytest.approx(4 + extra)
    assert solvers.simulate(model, solution, paths=2).value.mean == pytest.approx(4 + extra)


def test_with_no_horizon_there_is_no_epoch():
    with pytest.raises(mdp.InputError, match=r"Counter\.decay: `epoch` is read"):
        Counter(discount=0.5, reads="decay").problem()


def test_a_saved_policy_still_leaves_impossible_states_out_and_merges_epochs(tmp_path):
    policy = solvers.solve(Counter(horizon=6, reads="allowed"), second_grid=False).policy
    loaded = mdp.Policy.load(policy.save(tmp_path / "policy.npz"))
    assert np.array_equal(loaded.possible, np.repeat([True, False], 41))
    assert [table.title for table in tables.Report(loaded, merge_epochs=True).tables] == [
        f"epoch: {epochs}, side: a" for epochs in ("0 to 1", "2", "3 to 5")
    ]
    assert len(tables.Report(loaded, merge_epochs=True, show={"epoch": [1, 3, 5]}).tables) == 3
    with pytest.raises(mdp.InputError, match="None of the states shown is possible"):
        tables.Report(loaded, show={"side": ["b"]})


def test_a_study_merges_epochs_if_any_model_asks_for_it():
    study = studies.load("condition-states", {"horizon": 30})

    class Merging(type(study.model)):
        merges_epochs = True

    layout, solution = {"rows": "state"}, study.solve()
    merging = replace(study, model=Merging.model_construct(**dict(study.model)))
    assert len(merging.report(solution, **layout).tables) < len(study.report(solution, **layout).tables) == 30
