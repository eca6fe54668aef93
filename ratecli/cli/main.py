"""The `ratecli` command. Nothing heavy is imported until a command runs, so that help is instant."""

from __future__ import annotations

import gc
import os
import sys

import click

from ratecli import __version__
from ratecli.cli import book, markets, setup, studies


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ratecli")
def cli() -> None:
    """Price structured interest-rate trades from YAML term sheets and CSV quotes.

    \b
    Examples:
      ratecli init
      ratecli calibrate
      ratecli price configs/trades/cms_spread_range_accrual.yaml
      ratecli greeks --bump 10bp

    Exit status: 0 all done; 1 some trades failed and the rest are reported; 2 nothing could be done.
    """


for _module in (book, markets, studies, setup):
    for _command in vars(_module).values():
        if isinstance(_command, click.Command):
            cli.add_command(_command)


def main() -> None:
    # Threads are ours to manage, and BLAS starts its own as it loads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Pricing makes millions of small objects and few cycles, so the collector's usual pace is wasted.
    gc.set_threshold(50_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:]
    if arguments and arguments[0].startswith("--") and arguments[0] not in ("--help", "--version"):
        # Options may come before the command, as in `ratecli --config FILE run`.
        place = next((n for n, word in enumerate(arguments) if word in cli.commands), 0)
        arguments = [arguments[place], *arguments[:place], *arguments[place + 1 :]]
    cli(arguments, prog_name="ratecli")
