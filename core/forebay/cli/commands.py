"""The commands and their flags. Each imports what it needs when it runs, so that --help is instant."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(
    help="Find out how reservoirs should be operated. Start with: forebay example",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _blaming(context: typer.Context, files: list[Path] | None) -> list[Path] | None:
    """For as long as the command runs, a fault in a plugin file is reported by its line."""
    if files:
        from forebay.components.loading import blaming_plugins

        context.with_resource(blaming_plugins())
    return files


StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or a folder with study.yaml.")]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
Scenario = Annotated[list[str] | None, typer.Option("--scenario", metavar="NAME", help="Apply a scenario. Repeatable.")]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key. Repeatable.")]
Data = Annotated[Path | None, typer.Option("--data", metavar="DIR", help="Search this folder first for data files.")]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The run folder. By default a new one in runs/.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="Seed the search and any noise.")]
Workers = Annotated[int | None, typer.Option("--workers", metavar="N", min=1, help="Threads. By default one per core.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Score batches on Dask.")]
Allow = Annotated[bool, typer.Option("--allow-commands", help="Let the study run its external programs.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Select = Annotated[list[str] | None, typer.Option("--select", metavar="NAME", help="Only this series. Repeatable.")]
Plugin = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", callback=_blaming, help="Load components from a file. Repeatable."),
]
Units = Annotated[str | None, typer.Option("--units", metavar="study|si", help="The study's own units, or SI.")]


def _version(asked: bool) -> None:
    if asked:
        import forebay

        print(f"forebay {forebay.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to put it; by default ./NAME.")] = None,
) -> None:
    """List the bundled examples, or copy one."""
    from forebay.cli import examples

    examples.show() if name is None else examples.copy(name, folder or Path(name))


@app.command()
def check(
    study: StudyPath,
    scenario: Scenario = None,
    settings: Set = None,
    data: Data = None,
    out: Annotated[Path | None, typer.Option("--out", hidden=True)] = None,
    seed: Seed = None,
    workers: Annotated[int | None, typer.Option("--workers", hidden=True)] = None,
    allow_commands: Annotated[bool, typer.Option("--allow-commands", hidden=True)] = False,
    as_json: Json = False,
    plugin: Plugin = None,
) -> None:
    """Report every problem in a study at once."""
    from forebay.cli import studies

    studies.check(studies.load(study, scenario, settings, data, seed, plugin or []), as_json)


@app.command()
def simulate(
    study: StudyPath,
    solutions: Annotated[
        Path | None,
        typer.Option("--solutions", metavar="FILE", help="Score each row of a table, solutions.nc or run."),
    ] = None,
    solution: Annotated[int | None, typer.Option("--solution", metavar="N", help="The solution to trace.")] = None,
    front: Annotated[bool, typer.Option("--front", help="Keep only the solutions that stay non-dominated.")] = False,
    scenario: Scenario = None,
    settings: Set = None,
    data: Data = None,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    allow_commands: Allow = False,
    as_json: Json = False,
    plugin: Plugin = None,
) -> None:
    """Run the variables' values, or score a table of solutions."""
    import forebay
    from forebay.cli import studies

    loaded = studies.load(study, scenario, settings, data, seed, plugin or [])
    with studies.run_folder(loaded, out) as folder:
        run = forebay.simulate(
            loaded, solutions, solution=solution, front=front, out=folder, overwrite=overwrite,
            workers=workers, scheduler=scheduler, allow_commands=allow_commands,
        )  # fmt: skip
    studies.conclude(run, as_json)


@app.command()
def optimize(
    study: StudyPath,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the run in --out, or the latest one.")] = False,
    scenario: Scenario = None,
    settings: Set = None,
    data: Data = None,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    allow_commands: Allow = False,
    as_json: Json = False,
    plugin: Plugin = None,
) -> None:
    """Search for the best solutions."""
    import forebay
    from forebay.cli import studies

    loaded = studies.load(study, scenario, settings, data, seed, plugin or [])
    with studies.run_folder(loaded, out, resume) as folder, studies.progress_bar(folder) as progress:
        run = forebay.optimize(
            loaded,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            allow_commands=allow_commands,
        )
    studies.conclude(run, as_json)


@app.command()
def read(
    file: Annotated[list[str], typer.Argument(metavar="FILE", help="A file, or a pattern for several.")],
    sheet: Annotated[str | None, typer.Option("--sheet", metavar="S", help="The sheet of a workbook.")] = None,
    select: Select = None,
    settings: Set = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the series, in the file's own units.")] = False,
    plugin: Plugin = None,
) -> None:
    """Show what Forebay understands of an input file."""
    from forebay.cli import files

    files.read(file, sheet, select or [], settings, as_csv, plugin or [])


@app.command()
def export(
    run: RunPath,
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The file to write, or for weap and delft3d a folder.")],
    to: Annotated[
        str, typer.Option("--to", metavar="FORMAT", help="csv, excel, weap, delft3d, dss, pi_xml, or a plugin's.")
    ] = "csv",
    select: Select = None,
    settings: Set = None,
    units: Units = None,
    plugin: Plugin = None,
) -> None:
    """Write a run's results for other programs."""
    from forebay.cli import files

    files.export(run, to, path, select or [], settings, units, plugin or [])


@app.command()
def report(run: RunPath) -> None:
    """Write a run's report.html again."""
    from forebay.cli import files

    files.report(run)


@app.command()
def curves(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run folders.")], units: Units = None
) -> None:
    """Print monthly guide curves, with bounds, from the chosen solutions of some runs."""
    from forebay.cli import files

    files.curves(runs, units)


@app.command()
def plugins(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None, plugin: Plugin = None) -> None:
    """List the components, or document one."""
    from forebay.registry import Registry
    from forebay.study import reference

    registry = Registry(plugin or [])
    print(reference.listing(registry) if name is None else reference.component_page(registry, name))


@app.command()
def schema(plugin: Plugin = None) -> None:
    """Print the JSON Schema of study files, with the installed plugins."""
    import json

    from forebay.registry import Registry
    from forebay.study.schema import json_schema

    print(json.dumps(json_schema(Registry(plugin or [])), indent=1))
