import base64
import io
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from renewal import Unit

from wearplan import mdp, models, solvers, tables

HOSTILE = '=HYPERLINK("x")<script>$_{[red]'


@pytest.fixture(scope="module")
def comparison():
    policies = {HOSTILE: ("threshold", {"limit": 1.05}), "age": "age"}
    return solvers.compare(Unit(discount=0.8), policies, paths=500)


@pytest.fixture(scope="module")
def sweep():
    ranges = {"level": [-1, 4, 6], "inspection_cost": [0, 9]}
    with pytest.warns(mdp.WearplanWarning, match="failed"):
        return solvers.sweep(Unit(discount=0.8), ranges, {HOSTILE: ("age", {"age": 3, "inspection_cost": 0})})


def plots_in(html):
    found = re.findall(r'<img alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', html)
    return {name: base64.b64decode(content).decode() for name, content in found}


def test_every_format_has_the_same_figures(comparison):
    report, score = tables.ComparisonReport(comparison, year=4), comparison["age"]
    entry = json.loads(report.export("json"))["policies"][2]
    row = pd.read_csv(io.BytesIO(report.export("csv"))).iloc[2]
    sheet = pd.read_excel(io.BytesIO(report.export("xlsx")), sheet_name="Data").iloc[2]
    figures = {
        "exact": score.exact,
        "per_year": score.exact * 0.2 * 4,
        "gap_percent": 100 * (score.exact / comparison["optimum"].exact - 1),
        "expected_shortfall": np.sort(score.simulation.outcomes)[-25:].mean(),
    }
    for source in (entry, row, sheet):
        assert {key: source[key] for key in figures} == pytest.approx(figures)
    assert entry["simulated"]["low"] == pytest.approx(row["simulated_low"])
    assert entry["kinds"]["failure"]["mean"] == pytest.approx(sheet["kinds: failure"])
    assert f"{score.exact:.3f}" in str(report)


def test_the_page_has_its_plots_and_fetches_nothing(comparison):
    html = tables.ComparisonReport(comparison).export("html").decode()
    plots = plots_in(html)
    assert "95% interval" in plots["Each policy&#39;s cost and gap"]
    assert "replace" in plots["Simulated paths, with the work done on them"]
    assert any("part of the gap" in plot for plot in plots.values())
    assert "http" not in re.sub(r'base64,[^"]*', "", html)


@pytest.mark.parametrize("result", ["comparison", "sweep"])
def test_names_stay_text(request, result):
    found = request.getfixturevalue(result)
    report = (tables.ComparisonReport if result == "comparison" else tables.SweepReport)(found, title=HOSTILE)
    assert "<script>" not in report.export("html").decode() + report.export("svg").decode()
    assert "'=HYPERLINK" in report.export("csv").decode()
    cells = [
        cell for sheet in load_workbook(io.BytesIO(report.export("xlsx"))) for row in sheet for cell in row
    ]
    assert HOSTILE in [cell.value for cell in cells]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert HOSTILE in str(report)


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"show": {"rho": "all", "theta": "all"}},
        {"intervals": "rho"},
        {"rows": "theta", "columns": "last"},
    ],
)
def test_the_cells_account_for_the_whole_gap(layout):
    comparison = solvers.compare(
        models.Road(grid=20), {"late": ("threshold", {"limit": 0.33, "action": "treatment 3"})}, paths=0
    )
    entry = tables.ComparisonReport(comparison, **layout).to_dict()["policies"][1]
    cells, elsewhere = entry["differences"]["cells"], entry["differences"]["elsewhere"]
    assert sum(cell["cost"] for cell in cells) + elsewhere == pytest.approx(entry["gap"], rel=1e-4)
    assert -1e-3 < elsewhere < (1e-3 if "show" in layout else entry["gap"] / 2)
    best = comparison.solution.policy
    for cell in cells if "intervals" not in layout else []:
        assert cell["reference_action"] == best.action(**cell["state"]) != cell["action"]


def test_a_sweep_lists_its_failures_beside_its_results(sweep):
    report = tables.SweepReport(sweep)
    data = json.loads(report.export("json"))
    assert [point["value"] is None for point in data["points"]] == [True] * 2 + [False] * 4
    assert data["break_evens"][0]["better_above"] == HOSTILE
    assert report.to_pandas()["error"].notna().sum() == 2
    assert "Failed at level = -1" in str(report)
    assert {"A tornado plot", "The optimum over the grid"} < set(plots_in(report.export("html").decode()))


@pytest.mark.parametrize(
    ("options", "paths"),
    [
        ({"rewards": [[3, 0], [-1, -2]], "discount": 0.5}, 20),
        ({"costs": [[0, 0], [0, 0]], "discount": 0}, 2),
        ({"costs": [[1, 2], [5, 3]], "horizon": 2}, 0),
        ({"costs": [[1, 2], [0, 3]], "discount": 1}, 20),
    ],
)
def test_any_problem_has_a_report(options, paths):
    problem = mdp.MDP([[[0.5, 0.5], [0, 1]], [[1, 0], [1, 0]]], **options)
    with warnings.catch_warnings(action="ignore", category=mdp.WearplanWarning):
        report = tables.ComparisonReport(solvers.compare(problem, None if paths else [[0, 0]], paths=paths))
    assert all(report.export(kind) for kind in ("csv", "json", "xlsx", "html"))
    assert ("reward" in str(report)) == ("rewards" in options)
