from itertools import pairwise

import numpy as np
import pytest
from drifting import matrix_of
from scipy import integrate, stats

from wearplan import mdp

# Each law beside the same one from scipy.
TWINS = {
    "gamma": (mdp.Gamma(2.5, 2), stats.gamma(2.5, scale=0.5)),
    "erratic gamma": (mdp.Gamma(0.05, 1), stats.gamma(0.05)),
    "narrow gamma": (mdp.Gamma(4000, 3000), stats.gamma(4000, scale=1 / 3000)),
    "wiener": (mdp.Wiener(0.3, 0.5, time=4), stats.norm(1.2, 1)),
    "inverse gaussian": (mdp.InverseGaussian(1.5, 4), stats.invgauss(1.5 / 4, scale=4)),
    "narrow inverse gaussian": (mdp.InverseGaussian(1.5, 4000), stats.invgauss(1.5 / 4000, scale=4000)),
    "bilateral": (mdp.BilateralGamma(1, 1, 2), stats.laplace(scale=0.5)),
    "skew bilateral": (mdp.BilateralGamma(1, 1, 1, 4), stats.laplace_asymmetric(0.5, scale=0.5)),
    "one-sided bilateral": (mdp.BilateralGamma(2.5, 0, 2), stats.gamma(2.5, scale=0.5)),
    "lognormal": (mdp.Distribution(stats.lognorm(0.8, scale=0.7)), stats.lognorm(0.8, scale=0.7)),
    "weibull": (mdp.Distribution(stats.weibull_min(0.6)), stats.weibull_min(0.6)),
    "uniform": (mdp.Distribution(stats.uniform(0.2, 1.1)), stats.uniform(0.2, 1.1)),
    "cauchy": (mdp.Distribution(stats.cauchy), stats.cauchy()),
    "stretched": (1 + 2 * mdp.Gamma(2, 3), stats.gamma(2, loc=1, scale=2 / 3)),
    "reversed": (1 - mdp.Wiener(2, 1) / 2, stats.norm(0, 0.5)),
    "sampled": (mdp.Sampled(lambda rng, size, mean: rng.exponential(mean, size), mean=2), stats.expon(0, 2)),
}
AXES = {
    "even": mdp.Continuous("x", -3, 5, 8),
    "uneven": mdp.Continuous("x", nodes=[-3, -1, 0, 0.1, 0.7, 2, 5]),
}


def tolerance(name):
    return 3e-3 if name == "sampled" else 3e-4 if "bilateral" in name else 1e-7


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize("axis", AXES.values(), ids=AXES)
def test_default_weights_are_the_means_of_hat_functions(name, axis):
    law, twin = TWINS[name]
    matrix = matrix_of(axis, lambda state: {"x": state.x + law})
    for row in (2, 3):
        gaps = axis.nodes - axis.nodes[row]
        corners = [twin.support()[0], twin.median(), twin.support()[1]]
        reach = [
            integrate.quad(twin.sf, a, b, points=[x for x in corners if a < x < b] or None)[0] / (b - a)
            for a, b in pairwise(gaps)
        ]
        assert matrix[row] == pytest.approx(-np.diff([1, *reach, 0]), abs=tolerance(name))


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize("weights", ["nearest", "lower"])
@pytest.mark.parametrize("axis", AXES.values(), ids=AXES)
def test_binning_takes_differences_of_the_distribution_function(name, weights, axis):
    law, twin = TWINS[name]
    matrix = matrix_of(axis, lambda state: {"x": state.x + law}, weights=weights)
    edges = axis.nodes[1:] if weights == "lower" else (axis.nodes[1:] + axis.nodes[:-1]) / 2
    expected = np.diff(twin.cdf(edges - axis.nodes[:, None]), prepend=0, append=1)
    assert matrix == pytest.approx(expected, abs=3e-3 if name == "sampled" else 1e-7)


@pytest.mark.parametrize("name", TWINS)
def test_samples_follow_the_law(name):
    law, twin = TWINS[name]
    assert stats.kstest(law.sample(np.random.default_rng(1), 5000), twin.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (mdp.Gamma(0.01, 1), 0.01),
        (mdp.Gamma(0, 1), 0),
        (mdp.Wiener(0.37, 0), 0.37),
        (mdp.Wiener(-0.2, 0.01), -0.2),
        (mdp.InverseGaussian(0.3, 2), 0.3),
        (mdp.BilateralGamma(0.3, 0.02, 5, 2), 0.05),
        (mdp.BilateralGamma(900, 800, 40), 2.5),
        (mdp.BilateralGamma(0, 0, 1), 0),
        (mdp.Distribution(stats.poisson(1.3)), 1.3),
        (mdp.Distribution(stats.binom(5, 0.3, loc=-1)), 0.5),
        (mdp.Distribution(stats.rv_discrete(values=([0.25, 1.5], [0.6, 0.4]))), 0.75),
        (mdp.Distribution(stats.beta(0.4, 0.7)), 0.4 / 1.1),
        (0.4 + 0 * mdp.Gamma(1, 1), 0.4),
    ],
)
@pytest.mark.parametrize("intervals", [6, 70])
def test_default_weights_keep_the_mean_on_any_grid(law, mean, intervals):
    axis = mdp.Continuous("x", -50, 50, intervals)
    row = matrix_of(axis, lambda state: {"x": state.x + law})[intervals // 2]
    assert row @ axis.nodes == pytest.approx(mean, abs=1e-8)


@pytest.mark.parametrize(
    "family",
    [
        lambda mean: mdp.Gamma(4 * mean, 4),
        lambda mean: mdp.BilateralGamma(4 * mean + 1, 1, 4),
        lambda mean: mdp.Distribution(stats.expon(scale=mean)),
        lambda mean: mdp.Distribution(stats.poisson(mean)),
        lambda mean: mean * mdp.Gamma(3, 3),
        lambda mean: mdp.Sampled(lambda rng, size, top: np.linspace(0, top, size), draws=1000, top=2 * mean),
    ],
)
def test_a_law_may_depend_on_the_state(family):
    axis = mdp.Continuous("x", -20, 40, 60)
    matrix = matrix_of(axis, lambda state: {"x": state.x + family(0.1 + abs(state.x) / 10)})
    starts = axis.nodes[15:30]
    assert matrix[15:30] @ axis.nodes == pytest.approx(starts + 0.1 + abs(starts) / 10, abs=1e-7)


def test_erratic_bilateral_weights_match_a_simulation():
    axis, rng = mdp.Continuous("x", -1, 1, 20), np.random.default_rng(0)
    draws = rng.gamma(0.3, 1 / 4, 10**6) - rng.gamma(0.1, 1 / 2, 10**6)
    expected = [np.interp(draws, axis.nodes, hat).mean() for hat in np.eye(21)]
    row = matrix_of(axis, lambda state: {"x": state.x + mdp.BilateralGamma(0.3, 0.1, 4, 2)})[10]
    assert row == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mdp.Gamma(1, 1) + mdp.Gamma(1, 1), "Two laws"),
        (lambda: mdp.Gamma("two", 1), "Gamma's shape"),
        (lambda: mdp.Gamma(1, -1).sample(np.random.default_rng(0)), "rate must be positive"),
        (lambda: mdp.Distribution(stats.gamma), "frozen"),
        (lambda: mdp.Sampled(3), "function"),
        (lambda: mdp.Mixture(0.5, "none"), "pairs"),
    ],
)
def test_bad_laws_are_refused(make, message):
    with pytest.raises(mdp.InputError, match=message):
        make()
