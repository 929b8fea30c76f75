import pytest

from wearplan import mdp

CRACK = mdp.Continuous("crack", 0, 10, 4, special="none", above="failed")


def test_named_states_stand_beside_the_nodes():
    assert [CRACK.label(at) for at in range(CRACK.size)] == ["none", "0+", 2.5, 5, 7.5, "10-", "failed"]
    assert CRACK.values.tolist() == [0, 0, 2.5, 5, 7.5, 10, 10]


@pytest.mark.parametrize(
    ("point", "label"),
    [("none", "none"), (0, "0+"), ("0+", "0+"), (1.3, 2.5), (9.99, "10-"), (10, "failed"), (50, "failed")],
)
def test_a_number_goes_to_its_nearest_node(point, label):
    assert CRACK.label(CRACK.position(point)) == label


@pytest.mark.parametrize(
    ("point", "message"),
    [(-1, "outside its range"), ("gone", "'none' or 'failed'"), (float("nan"), "number")],
)
def test_a_point_off_the_axis_is_refused(point, message):
    with pytest.raises(mdp.InputError, match=message):
        CRACK.position(point)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mdp.Continuous("x", 1, 0, 4), "low below high"),
        (lambda: mdp.Continuous("x", 0, float("inf"), 4), "finite"),
        (lambda: mdp.Continuous("x", 0, 1, 2.5), "whole number"),
        (lambda: mdp.Continuous("x", nodes=[0, 2, 1]), "increasing"),
        (lambda: mdp.Continuous("x", 0, 1, nodes=[0, 1]), "either"),
        (lambda: mdp.Continuous("x", 0, 1, 2, special="end", above="end"), "2 times"),
        (lambda: mdp.Categorical("x", []), "at least one"),
        (lambda: mdp.Categorical("x", "abc"), "a list"),
        (lambda: mdp.Categorical("x", [None]), "text or a finite number"),
    ],
)
def test_bad_axes_are_refused(make, message):
    with pytest.raises(mdp.InputError, match=message):
        make()
