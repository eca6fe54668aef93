"""Reports as small titled tables of rounded text, for the terminal and the HTML page alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ratecli.reports.report import Report, Row, grouped


@dataclass(frozen=True, slots=True)
class View:
    """The first `labels` columns are words, and the rest figures."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    labels: int = 1
    footnote: str = ""


def money(value: float | None, notional: float | None = None, extra: int = 0) -> str:
    """To about a millionth of the notional, and to cents at least."""
    places = (
        10
        if (notional or 1e6) < 10
        else 6
        if (notional or 1e6) < 1000
        else 2 + extra * (abs(value or 0) < 10)
    )
    return "" if value is None else f"{round(value, places) + 0.0:,.{places}f}"


def percent(value: float | None, places: int = 2) -> str:
    return "" if value is None else f"{round(value * 100, places) + 0.0:.{places}f}%"


def text(value: Any) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _trimmed(view: View) -> View:
    """Without its empty columns."""
    used = [n for n in range(len(view.headings)) if n < view.labels or any(row[n] for row in view.rows)]
    return View(
        view.title,
        [view.headings[n] for n in used],
        [[row[n] for n in used] for row in view.rows],
        view.labels,
        view.footnote,
    )


def _title(*parts: Any) -> str:
    return "  ".join(str(part) for part in parts if part)


def _prices(report: Report) -> Iterator[View]:
    priced = [row for row in report.rows if row["status"] != "failed"]
    for about, rows in grouped(priced, "currency", "asof", "model", "engine", "status"):
        lines = []
        for row in rows:
            parts = [row["noncallable_pv"], row["option_value"]]
            figures = [
                row["pv"],
                row["std_error"] or None,
                *(parts if all(parts) else [None, None]),
                row["dual_pv"],
            ]
            lines.append([row["trade_id"], *(money(figure, row["notional"]) for figure in figures)])
        headings = ["Trade", "PV", "Std error", "Without call", "Call", "Dual bound"]
        yield View(_title(*about[:3], about[3] or about[4]), headings, lines)


def _measures(title: str, rows: list[Row]) -> Iterator[View]:
    def figure(row: Row, key: str) -> str:
        if key == "std_error" and not row[key]:
            return ""
        return (
            percent(row[key], 5) if row["measure"].endswith("_pct") else money(row[key], row["notional"], 3)
        )

    def lines(own: list[Row], label: str) -> list[list[str]]:
        return [[row[label], figure(row, "value"), figure(row, "std_error")] for row in own]

    plain = [row for row in rows if not row["bucket"]]
    yield View(
        title,
        ["Measure", "Value", "Std error", "Unit"],
        [[*line, row["unit"]] for line, row in zip(lines(plain, "measure"), plain, strict=True)],
    )
    curve, vol = ([row for row in rows if row["measure"] == name] for name in ("pv_curve", "pv_vol"))
    if len(curve) == len(vol) == 4:
        yield View(
            "",
            ["Curve", "PV", "Std error", "Vol", "PV", "Std error"],
            [a + b for a, b in zip(lines(curve, "bucket"), lines(vol, "bucket"), strict=True)],
        )
    if deltas := [
        row for row in rows if row["measure"] == "par_delta" and abs(row["value"]) > 1e-10 * row["notional"]
    ]:
        yield View(
            "",
            ["Curve quote", "Delta", "Std error"],
            lines(deltas, "bucket"),
            footnote="Quotes with no delta are not shown.",
        )
    cells: dict[str, dict[str, float]] = {}
    for row in (
        row for row in rows if row["measure"] == "bucket_vega" and abs(row["value"]) > 1e-10 * row["notional"]
    ):
        words = row["bucket"].split()
        expiry, _, tenor = words[2].rpartition("x") if len(words) > 2 else ("", "", "")
        line, column = (expiry, tenor) if expiry else (tenor or row["bucket"], "Cap" if tenor else "Vega")
        cells.setdefault(line, {})[column] = cells.get(line, {}).get(column, 0.0) + row["value"]
    columns = list(dict.fromkeys(column for own in cells.values() for column in own))
    for start in range(0, len(columns), 6):
        part = columns[start : start + 6]
        grid = [
            [line, *(money(own.get(column), rows[0]["notional"]) for column in part)]
            for line, own in cells.items()
            if own.keys() & set(part)
        ]
        yield View("Vega by expiry and swap tenor, all strikes together", ["Expiry", *part], grid)


def _greeks(report: Report) -> Iterator[View]:
    for about, rows in grouped(report.rows, "trade_id", "asof", "model"):
        yield from _measures(_title(*about), rows)


def _totals(report: Report) -> Iterator[View]:
    for about, rows in grouped(report.rows, "currency", "asof"):
        if rows[0]["trades"] > 1:
            yield from _measures(_title(f"Total of {rows[0]['trades']:,} trades", *about), rows)


def _cashflows(report: Report) -> Iterator[View]:
    for about, rows in grouped(report.rows, "trade_id", "leg"):
        lines = []
        for row in rows:
            in_range = "" if row["days_in_range"] is None else f"{row['days_in_range']:.1f}/{row['days']}"
            figures = [
                money(row["amount"], row["notional"]),
                money(row["pv"] if row["status"] != "paid" else None, row["notional"]),
            ]
            lines.append(
                [
                    str(row["pay_date"]),
                    row["status"],
                    percent(row["rate"], 4),
                    in_range,
                    *figures,
                    percent(row["end_probability"] or None, 1),
                ]
            )
        total = [money(sum(row[key] or 0.0 for row in rows), rows[0]["notional"]) for key in ("amount", "pv")]
        lines += [["Total", "", "", "", total[0], total[1] if any(line[5] for line in lines) else "", ""]] * (
            len(rows) > 1
        )
        yield View(
            _title(*about), ["Pay date", "Status", "Rate", "In range", "Amount", "PV", "Ends"], lines, 2
        )


def vol(value: float | None, kind: str) -> str:
    return (
        ""
        if value is None
        else f"{round(value * 1e4, 2) + 0.0:.2f}bp"
        if kind == "normal"
        else percent(value)
    )


def fit_summary(rows: list[Row]) -> str:
    parts = []
    for (kind,), own in grouped(rows, "type"):
        squares, worst = sum(row["error"] ** 2 for row in own), max(abs(row["error"]) for row in own)
        parts.append(
            f"{len(own):,} {kind} quotes: "
            f"RMS error {vol(math.sqrt(squares / len(own)), kind)}, largest {vol(worst, kind)}."
        )
    smiles = [
        row
        for _, own in grouped(rows, "instrument", "expiry", "tenor")
        if len(own) > 1
        for row in own
        if row["type"] == "black"
    ]
    if smiles:
        parts.append(
            f"Root of the summed squared errors over the {len(smiles)} quotes in smiles: "
            f"{math.hypot(*(row['error'] for row in smiles)):.4f}."
        )
    return " ".join(parts)


def _calibration(report: Report) -> Iterator[View]:
    keys = ("market_vol", "model_vol", "error", "formula_vol", "simulated_vol")
    for about, rows in grouped(report.rows, "currency", "asof", "model", "fit"):
        shown = (
            rows
            if len(rows) <= 40
            else sorted(rows, key=lambda row: -abs(row["error"] / row["market_vol"]))[:12]
        )
        lines = [
            [row["quote"].bucket.partition(" ")[2], *(vol(row[key], row["type"]) for key in keys)]
            for row in shown
        ]
        note = fit_summary(rows) + " These are the worst; --format csv lists all." * (len(shown) < len(rows))
        yield View(
            _title(*about[:3]),
            ["Quote", "Market", "Model", "Error", "Formula", "Simulated"],
            lines,
            footnote=note,
        )


def _parameters(report: Report) -> Iterator[View]:
    for about, rows in grouped(report.rows, "currency", "asof", "model", "fit"):
        lines = []
        for (name,), own in grouped(rows, "name"):
            values = [row["value"] for row in own]
            if len(own) > 6:
                lines.append([name, f"{len(own)} pieces", f"{min(values):.4g} to {max(values):.4g}", ""])
            else:
                lines += [[name, row["bucket"], text(row["value"]), text(row["std_error"])] for row in own]
        yield View(_title(*about[:3], "parameters"), ["Name", "Bucket", "Value", "Std error"], lines, 2)


def _curve(report: Report) -> Iterator[View]:
    swaps = [column for column in report.columns if column.startswith("swap_")]
    for about, rows in grouped(report.rows, "currency", "asof", "index"):
        lines = [
            [
                str(row["date"]),
                f"{row['discount']:.8f}",
                *(percent(row[key], 4) for key in ("zero", "forward", *swaps)),
            ]
            for row in rows
        ]
        yield View(
            _title(*about),
            ["Date", "Discount", "Zero", "Forward", *(f"{name[5:]} swap" for name in swaps)],
            lines,
        )


def _sweep(report: Report) -> Iterator[View]:
    rows, keys = report.rows, ("pv", "std_error", "change", "closed_form")
    names = list(rows[0]["varied"])
    lines = [
        [
            *row["varied"].values(),
            *(
                money(row[key] or (0.0 if key == "pv" and row[key] == 0 else None), row["notional"])
                for key in keys
            ),
        ]
        for row in rows
    ]
    yield View(rows[0]["trade_id"], [*names, "PV", "Std error", "Change", "Closed form"], lines, len(names))


def _solve(report: Report) -> Iterator[View]:
    for row in report.rows:
        figures = [
            percent(row[key] or None, 6) if row["is_rate"] else text(row[key] or None)
            for key in ("value", "std_error")
        ]
        yield View(
            row["trade_id"],
            ["Parameter", "Value", "Std error", "PV"],
            [[row["parameter"], figures[0] or "0", figures[1], money(row["pv"], row["notional"])]],
        )


def _var(report: Report) -> Iterator[View]:
    for about, rows in grouped(report.rows, "currency", "asof"):
        book = rows[-1]
        lines = [
            [
                row["trade_id"] or "Book",
                *(money(row[key], row["notional"]) for key in ("var", "expected_shortfall")),
                str(row["worst"][0][0]),
            ]
            for row in rows
        ]
        title = _title(*about, f"{book['scenarios']} moves of {book['horizon_days']}d", book["method"])
        yield View(title, ["Trade", "VaR 99%", "Shortfall 97.5%", "Worst date"], lines)
        yield View(
            "",
            ["The book's worst dates", "Profit"],
            [[str(day), money(profit, book["notional"])] for day, profit in book["worst"]],
            footnote=book["note"],
        )


def _frtb(report: Report) -> Iterator[View]:
    for (asof, scope, currency), rows in grouped(report.rows, "asof", "scope", "currency"):
        lines = []
        for (measure,), own in grouped(rows, "measure"):
            figures = [money(row["value"]) for row in own]
            lines.append(
                [measure, *figures, money(max(r["value"] for r in own)) * (measure == "total")]
                if len(own) > 1
                else [measure, "", "", "", *figures]
            )
        yield View(
            _title("Book in" * (scope == "book"), currency, asof),
            ["Charge", "Low", "Medium", "High", "Capital"],
            lines,
            footnote=rows[-1]["note"],
        )


def _check(report: Report) -> Iterator[View]:
    keys = ("trade_id", "status", "currency", "asof", "model")
    yield View(
        "",
        ["Trade", "Status", "Ccy", "As of", "Model"],
        [[text(row[key]) for key in keys] for row in report.rows],
        5,
    )


_VIEWS: dict[str, Callable[[Report], Iterator[View]]] = {
    "prices": _prices,
    "greeks": _greeks,
    "totals": _totals,
    "cashflows": _cashflows,
    "calibration": _calibration,
    "parameters": _parameters,
    "curve": _curve,
    "sweep": _sweep,
    "solve": _solve,
    "var": _var,
    "frtb": _frtb,
    "check": _check,
}


def views(report: Report) -> list[View]:
    return (
        [_trimmed(view) for view in _VIEWS[report.name](report) if view.rows]
        if report.name in _VIEWS and report.rows
        else []
    )
