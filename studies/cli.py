"""The `wearplan` command. The numerical libraries are imported only by the commands that need them."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from . import examples
from .console import plain_messages, progress_bars, say

app = typer.Typer(
    help="From a wear model to maintenance decision tables. Try: wearplan solve road",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(name: str, metavar: str | None, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"wearplan {version('wearplan')}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", show_default=False)] = None,
    out: Annotated[Path | None, _option("--out", "DIR", "Save the study and its data files there.")] = None,
) -> None:
    """List the examples, or print one as a study file to edit."""
    if name is None and out is None:
        titles = examples.titles()
        for known, title in titles.items():
            typer.echo(f"{known:<{max(map(len, titles))}}  {title}")
        return
    with plain_messages():
        from ..mdp.errors import InputError, suggest
        from ..mdp.saving import write_whole

        if name is None or name not in examples.paths():
            cause = f"There is no example {name!r}" if name else "Name the example to save"
            raise InputError(f"{cause}; {suggest(name or '', examples.paths())}")
        if out is None:
            typer.echo(examples.paths()[name].read_text(encoding="utf-8"), nl=False)
            return
        files = {out / file: content for file, content in examples.standalone_files(name).items()}
        if taken := [path for path in files if path.exists()]:
            raise InputError(f"{taken[0]}: exists already, and may hold your work. Choose another folder.")
        for path, content in files.items():
            typer.echo(write_whole(path, content))


@app.command()
def solve(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A TOML study file, or an example's name.")],
    settings: Annotated[
        list[str] | None, _option("--set", "NAME=VALUE", "Set a model's parameter. Repeatable.")
    ] = None,
    out: Annotated[
        Path | None, _option("--out", "DIR", "Write the report, the tables and the policy there.")
    ] = None,
    formats: Annotated[
        list[str] | None,
        _option(
            "--format",
            "KIND",
            "With --out, write only this: html, xlsx, csv, json, md, tex, png, svg or npz. Repeatable.",
        ),
    ] = None,
    as_json: Annotated[
        bool, _option("--json", None, "Print one JSON object in place of the tables.")
    ] = False,
    extra_costs: Annotated[
        bool, _option("--extra-costs", None, "Also print each cell's second-best action and its extra cost.")
    ] = False,
    method: Annotated[
        str | None,
        _option(
            "--method",
            "NAME",
            "auto, policy_iteration, value_iteration, gauss_seidel, modified_policy_iteration "
            "or linear_programming.",
        ),
    ] = None,
    tol: Annotated[
        float | None, _option("--tol", "NUMBER", "The relative error to prove; 1e-6 by default.")
    ] = None,
    time_limit: Annotated[
        float | None, _option("--time-limit", "SECONDS", "Stop solving then, with the best so far.")
    ] = None,
    seed: Annotated[
        int | None, _option("--seed", "NUMBER", "For laws that are known only by a sampler.")
    ] = None,
    second_grid: Annotated[
        bool | None,
        _option("--second-grid/--no-second-grid", None, "Estimate the grid error; on by default."),
    ] = None,
) -> None:
    """Find the optimal decision tables, their cost and its errors."""
    with plain_messages():
        from ..tables.exporters import terminal
        from .outputs import plan_outputs, write_outputs
        from .study import load
        from .study_file import parse_setting

        loaded = load(study, dict(map(parse_setting, settings or [])))
        outputs = plan_outputs(out, formats or [])
        options = {
            "method": method,
            "tol": tol,
            "time_limit": time_limit,
            "seed": seed,
            "second_grid": second_grid,
        }
        with progress_bars() as progress:
            solution = loaded.solve(progress=progress, **{k: v for k, v in options.items() if v is not None})
        report = loaded.report(solution)
        if as_json:
            typer.echo(report.export("json"), nl=False)
        else:
            Console().print(terminal.render(report, details=extra_costs))
        with progress_bars() as progress:
            write_outputs(report, outputs, progress)
        if outputs:
            say(f"Written to {out}", ", ".join(path.name for path in outputs.values()))
