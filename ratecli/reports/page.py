"""The morning's report: one HTML file that needs nothing else and runs no script."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from html import escape

from ratecli.errors import Note
from ratecli.reports.report import Report, grouped, printable
from ratecli.reports.views import View, fit_summary, money, views

Previous = Mapping[tuple[str, str], tuple[str, float]]
"""By trade and currency: the as-of date of its last price, and that price."""

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430;
  margin: 2rem auto; max-width: 78rem; padding: 0 1rem }
h2 { border-bottom: 1px solid #ccd3dc; margin-top: 2rem } h3 { font-size: 1rem; margin: 1rem 0 .3rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: .6rem }
th, td { padding: .2rem .7rem; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid #8793a3 }
.label { text-align: left }
td:first-child { white-space: normal; overflow-wrap: anywhere; min-width: 11rem }
tbody tr:nth-child(even) { background: #f3f5f8 }
.failed, .warned, .clean { padding: .5rem 1rem; border-left: 4px solid; overflow-wrap: anywhere }
.failed { background: #fdecec; border-color: #c62828 } .warned { background: #fff7e0; border-color: #e09b00 }
.clean { background: #eaf6ec; border-color: #2e7d32 } li { margin-left: 1rem } img { max-width: 100% }
small { color: #566273 } summary { cursor: pointer }
"""
_IN_DETAIL = 50
"""In a larger book, each trade's ladders are left to greeks.csv."""


def _text(text: object) -> str:
    return escape(printable(str(text)))


def _table(view: View) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return (
            "<tr>"
            + "".join(
                f"<{tag}{' class=label' * (n < view.labels)}>{_text(cell)}</{tag}>"
                for n, cell in enumerate(cells)
            )
            + "</tr>\n"
        )

    body = "".join(line("td", row) for row in view.rows)
    title, note = (
        f"<h3>{_text(view.title)}</h3>" * bool(view.title),
        f"<p><small>{_text(view.footnote)}</small></p>" * bool(view.footnote),
    )
    return f"{title}<table><thead>{line('th', view.headings)}</thead><tbody>{body}</tbody></table>{note}"


def _list(heading: str, style: str, items: Sequence[str]) -> str:
    return (
        f"<h2>{heading}</h2><ul class={style}>{''.join(f'<li>{_text(item)}</li>' for item in items)}</ul>"
        if items
        else ""
    )


def _folded(title: str, tables: Iterable[View]) -> str:
    return f"<details><summary>{_text(title)}</summary>{''.join(map(_table, tables))}</details>"


def _trades(prices: Report, greeks: Report | None, previous: Previous) -> View:
    main = {
        (row["trade_id"], row["measure"]): row["value"]
        for row in (greeks.rows if greeks else ())
        if not row["bucket"]
    }
    measures, lines = ("delta", "gamma", "vega", "theta") if main else (), []
    for row in prices.rows:
        since, last = previous.get((row["trade_id"], row["currency"]), ("", None))
        change = None if last is None or row["pv"] is None else row["pv"] - last
        figures = [money(figure, row["notional"]) for figure in (row["pv"], row["std_error"] or None, change)]
        risks = [money(main.get((row["trade_id"], measure)), row["notional"], 2) for measure in measures]
        lines.append(
            [
                row["trade_id"],
                row["status"],
                row["currency"] or "",
                row["model"] or "",
                *figures,
                since if change is not None else "",
                *risks,
            ]
        )
    return View(
        "",
        ["Trade", "Status", "Ccy", "Model", "PV", "Std error", "Change", "Since", *map(str.title, measures)],
        lines,
        4,
    )


def page(
    asof: date,
    reports: Sequence[Report],
    failures: Sequence[str],
    notes: Sequence[Note],
    images: Mapping[str, bytes],
    previous: Previous,
) -> str:
    named = {report.name: report for report in reports}
    prices, warnings = named["prices"], [note.text for note in notes if note.kind == "warning"]
    priced = sum(row["status"] != "failed" for row in prices.rows)
    plain = [row for row in named["totals"].rows if not row["bucket"]]
    totals = [
        [
            r["currency"],
            r["measure"],
            r["unit"],
            money(r["value"], r["notional"], 2),
            money(r["std_error"] or None, r["notional"], 2),
            f"{r['trades']:,}",
        ]
        for r in plain
    ]
    parts = [
        f"<h1>Rates book, {asof}</h1>",
        f"<p class={'failed' if failures else 'clean'}>{priced:,} of {len(prices.rows):,} trades priced. "
        f"Failures: {len(failures):,}. Warnings: {len(warnings):,}.</p>",
        _list("Failures", "failed", failures),
        _list("Warnings", "warned", warnings),
        "<h2>Book totals</h2>",
        _table(
            View(
                "",
                ["Ccy", "Measure", "Unit", "Value", "Std error", "Trades"],
                totals,
                3,
                "Failed trades are left out." * bool(failures),
            )
        ),
        "<h2>Trades</h2>",
        _table(_trades(prices, named.get("greeks"), previous)),
    ]
    if "greeks" in named:
        parts += ["<h2>Greeks</h2>", _folded("The book's ladders", views(named["totals"])) * (priced > 1)]
        by_trade = grouped(named["greeks"].rows, "trade_id") if priced <= _IN_DETAIL else []
        parts += [_folded(name, views(Report("greeks", (), rows))) for (name,), rows in by_trade]
    for name, heading in (("var", "Value at risk"), ("frtb", "FRTB")):
        parts += [f"<h2>{heading}</h2>", *map(_table, views(named[name]))] if name in named else []
    fits = grouped(named["calibration"].rows, "currency", "model", "fit")
    parts += ["<h2>Calibration</h2>"] * bool(fits)
    parts += [
        _folded(f"{currency} {model}: {fit_summary(rows)}", views(Report("calibration", (), rows)))
        for (currency, model, _), rows in fits
    ]
    parts += ["<h2>Charts</h2>"] * bool(images)
    parts += [
        f'<p><img alt="{name[:-4]}" src="data:image/png;base64,{b64encode(image).decode()}"></p>'
        for name, image in images.items()
    ]
    parts.append(_list("Assumptions", "plain", [note.text for note in notes if note.kind == "assumption"]))
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}"><meta '
        'name="viewport" content="width=device-width">'
    )
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<title>Rates book, '
        f"{asof}</title><style>{_STYLE}</style></head>\n<body>\n" + "\n".join(parts) + "\n</body></html>\n"
    )
