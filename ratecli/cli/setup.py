"""Commands that set a user up."""

from __future__ import annotations

from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="[DIR]", default=".", type=click.Path(readable=False, path_type=Path))
def init(folder: Path) -> None:
    """Write the sample trades, quotes and config into DIR. Overwrites nothing."""
    from ratecli.api.samples import write_samples
    from ratecli.cli.runner import guarded

    with guarded():
        written, kept = write_samples(folder)
        click.echo(
            f"Wrote {written} files to {folder}"
            + f", and left {kept} that were already there" * bool(kept)
            + "."
        )
        click.echo("Try there: ratecli price configs/trades/cms_spread_range_accrual.yaml")


@click.command()
def schema() -> None:
    """Print the JSON Schema of trade files, for an editor."""
    from ratecli.api.samples import schema_text

    click.echo(schema_text(), nl=False)


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that completes commands and options.

    \b
    Example, for ~/.bashrc:
      eval "$(ratecli completion bash)"
    """
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(context.find_root().command, {}, "ratecli", "_RATECLI_COMPLETE").source())
