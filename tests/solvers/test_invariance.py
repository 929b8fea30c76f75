"""Changes to a problem that must change its answer only in a known way."""

import numpy as np
import pytest
from rational import CRITERIA, Rational, lopsided, with_a_rare_limit

from wearplan import mdp, solvers

MAGNITUDES = [1e-9, 1e-3, 1e6, 1e12]
each_magnitude = pytest.mark.parametrize("magnitude", MAGNITUDES)
each_kind = pytest.mark.parametrize("kind", [*CRITERIA, "limited"])


def drawn(kind, magnitude):
    """A new problem for each test, with its optimum in rational arithmetic."""
    seed = 100 * MAGNITUDES.index(magnitude) + len(kind)
    if kind != "limited":
        arguments = lopsided(seed, kind)
        return arguments, float(Rational(**arguments).optimum()[0])
    while True:
        arguments, amounts, most = with_a_rare_limit(seed := seed + 1, average=False)
        exact = Rational(**arguments)
        if (best := exact.under_one_limit(amounts, most)) and best > 1.001 * exact.optimum()[0]:
            return arguments | {"amounts": amounts, "most": most}, float(best)


def solve(arguments, **changes):
    arguments = arguments | changes
    if "most" in arguments:
        limit = mdp.Constraint("failures", arguments.pop("amounts"), at_most=arguments.pop("most"))
        arguments["constraints"] = [limit]
    return solvers.solve(mdp.MDP(**arguments))


def near(value):
    return pytest.approx(value, rel=1.001e-6, abs=0)


def tables(arguments, change):
    """Every array by state and action, changed alike."""
    return {name: change(arguments[name]) for name in ("costs", "durations", "amounts") if name in arguments}


@each_kind
@each_magnitude
def test_the_unit_of_money(kind, magnitude):
    arguments, best = drawn(kind, magnitude)
    assert solve(arguments, costs=magnitude * arguments["costs"]).value == near(magnitude * best)
    assert solve(arguments, costs=None, rewards=-magnitude * arguments["costs"]).value == near(
        -magnitude * best
    )


@each_magnitude
def test_the_unit_of_time(magnitude):
    arguments, best = drawn("average", magnitude)
    assert solve(arguments, durations=magnitude * arguments["durations"]).value == near(best / magnitude)


@each_magnitude
def test_the_unit_of_a_limit(magnitude):
    arguments, best = drawn("limited", magnitude)
    scaled = solve(arguments, amounts=magnitude * arguments["amounts"], most=magnitude * arguments["most"])
    assert scaled.value == near(best)
    price = solve(arguments).constraints[0].shadow_price
    assert scaled.constraints[0].shadow_price == pytest.approx(price / magnitude, rel=1e-4, abs=0)


@pytest.mark.parametrize("criterion", [{"discount": 0.9}, {"average": True}, {"horizon": 10}])
@pytest.mark.parametrize("method", ["auto", "value_iteration"])
@each_magnitude
def test_a_cost_that_every_action_pays_changes_no_decision(criterion, method, magnitude):
    wait, replace = [[0.8, 0.2, 0.0], [0.0, 0.6, 0.4], [0.0, 0.0, 1.0]], [[1.0, 0.0, 0.0]] * 3
    costs = np.array([[0, 50], [5, 50], [200, 250]])
    plain, raised = (
        solvers.solve(mdp.MDP([wait, replace], costs=costs + extra, **criterion), method)
        for extra in (0, magnitude)
    )
    assert np.array_equal(raised.policy, plain.policy)
    assert raised.value == pytest.approx(plain.value + magnitude * (1 if raised.gain else 10), rel=2e-6)


@each_kind
@each_magnitude
def test_renumbering_states_and_actions(kind, magnitude):
    arguments, best = drawn(kind, magnitude)
    rng = np.random.default_rng(MAGNITUDES.index(magnitude))
    states, actions = map(rng.permutation, arguments["costs"].shape)
    moves = arguments["transitions"][np.ix_(actions, states, states)]
    changes = tables(arguments, lambda table: table[np.ix_(states, actions)])
    assert solve(arguments, transitions=moves, start=int(states.argmin()), **changes).value == near(best)


@each_kind
@each_magnitude
@pytest.mark.parametrize("sign", [1, -1])
def test_a_state_that_is_never_reached(kind, magnitude, sign):
    arguments, best = drawn(kind, magnitude)
    moves = np.pad(arguments["transitions"], [(0, 0), (0, 1), (0, 1)])
    moves[:, -1, [0, -1]] = 0.5
    changes = tables(arguments, lambda table: np.pad(table, [(0, 1), (0, 0)], constant_values=1))
    changes["costs"][-1] = sign * magnitude * abs(best)
    assert solve(arguments, transitions=moves, **changes).value == near(best)


@each_kind
@each_magnitude
def test_a_dominated_action(kind, magnitude):
    arguments, best = drawn(kind, magnitude)
    changes = tables(arguments, lambda table: np.column_stack([table[:, 0], table]))
    changes["costs"][:, 0] += magnitude * np.abs(changes["costs"][:, 0])
    moves = np.concatenate([arguments["transitions"][:1], arguments["transitions"]])
    solution = solve(arguments, transitions=moves, **changes)
    assert solution.value == near(best)
    if magnitude > 1:
        assert np.ravel(solution.policy)[0] != 0
