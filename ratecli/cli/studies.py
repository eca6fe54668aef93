"""Commands that vary one trade."""

from __future__ import annotations

from typing import Any

import click

from ratecli.cli import options


@click.command(short_help="PV over one or two varied inputs.")
@click.argument("trade", type=click.Path(readable=False))
@click.option(
    "--vary",
    metavar="NAME=FROM:TO:COUNT",
    multiple=True,
    required=True,
    help="Or NAME=a,b,c. Takes the names of --set; once or twice.",
)
@options.valuing
def sweep(trade: str, **given: Any) -> None:
    """PV over one or two varied inputs: what-ifs, convergence, surfaces.

    \b
    Examples:
      ratecli sweep configs/trades/inverse_floater_tarn.yaml --vary extra=-50bp:50bp:3
      ratecli sweep configs/trades/floorlet.yaml --engine tree --vary steps=10,100,1000
    """
    from ratecli.api import studies
    from ratecli.cli.runner import execute, pairs

    execute(given, lambda desk: studies.sweep(desk, trade, pairs("--vary", given["vary"])))


@click.command()
@click.argument("trade", type=click.Path(readable=False))
@click.option("--for", "name", metavar="PARAM", required=True, help="A param, or a field such as strike.")
@click.option(
    "--pv",
    metavar="AMOUNT",
    default="0",
    help="The PV to reach: an amount, or a share of notional such as 100% (default 0).",
)
@options.valuing
def solve(trade: str, **given: Any) -> None:
    """The coupon, spread or strike that gives a PV.

    \b
    Example:
      ratecli solve configs/trades/cms_swap.yaml --for spread --model black
    """
    from ratecli.api import studies
    from ratecli.cli.runner import execute

    execute(given, lambda desk: studies.solve(desk, trade, given["name"], given["pv"]))
