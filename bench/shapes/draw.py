#!/usr/bin/env python3
"""Draws random alerts of the breakout shapes in their price context, a sheet for each.

    bench/shapes/draw.py bin/ctwatch ../shared/ticks /tmp/sheets --seen /tmp/seen

The alerts are those of configs/rules/breakouts.yaml on the two long files of
bars. Each alert is in one of two halves, by its symbol and date, so that shapes
can be tuned on one half and judged on the other. It needs pandas and matplotlib.
"""

import argparse
import json
import random
import re
import subprocess
import zlib
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Alert = dict[str, Any]
Closes = dict[str, pd.Series]  # by symbol

RULES = Path(__file__).parents[2] / "configs/rules/breakouts.yaml"
COLOURS = {"level": "tab:blue", "stop": "tab:red", "target": "tab:green"}


def read_closes(folder: Path, pairs: bool) -> Closes:
    """Returns each symbol's closes, or the ratio of each stock to the seven before it."""
    stocks = pd.read_csv(
        folder / "us-20-stocks-daily-wide.csv", index_col="date", parse_dates=True
    )
    if pairs:
        names = list(stocks)
        return {
            f"{a}/{b}": (100 * stocks[a] / stocks[b]).dropna()
            for gap in range(1, 8)
            for b, a in zip(names, names[gap:])
        }
    bitcoin = pd.read_csv(
        folder / "btcusdt-hourly-2018-2022.csv", index_col="date", parse_dates=True
    )
    return {"BTC": bitcoin["close"]} | {
        str(symbol): stocks[symbol].dropna() for symbol in stocks
    }


def replay(ctwatch: str, closes: Closes) -> dict[str, list[Alert]]:
    """Returns the alerts of each rule."""
    table = pd.concat(closes, names=["symbol", "time"]).rename("price").to_csv()
    command = [ctwatch, "replay", "-", "--rules", str(RULES), "--output", "json"]
    lines = subprocess.run(
        command, input=table, text=True, stdout=subprocess.PIPE, check=True
    ).stdout
    by_rule: dict[str, list[Alert]] = {}
    for alert in map(json.loads, lines.splitlines()):
        by_rule.setdefault(alert["rule"], []).append(alert)
    return by_rule


def half_of(alert: Alert) -> int:
    return zlib.crc32((alert["symbol"] + alert["time"][:7]).encode()) % 2


def key_of(alert: Alert) -> str:
    return f"{alert['rule']} {alert['symbol']} {alert['time'][:7]}"  # a month, since tuning moves alerts


def draw_sheet(title: str, alerts: list[Alert], closes: Closes) -> Figure:
    sheet = Figure(figsize=(13, 7.5))
    sheet.subplots_adjust(0.01, 0.01, 0.99, 0.92, 0.04, 0.16)
    sheet.suptitle(title)
    for number, alert in enumerate(alerts, 1):
        draw(sheet.add_subplot(3, 4, number), number, alert, closes[alert["symbol"]])
    return sheet


def draw(axes: Axes, number: int, alert: Alert, closes: pd.Series) -> None:
    """Shows as much before the shape as it lasts, and nothing of what the breakout led to."""
    times = pd.to_datetime([p["time"] for p in [*alert["points"], alert]])
    places: list[int] = closes.index.get_indexer(times.tz_localize(None)).tolist()
    first, end = places[0], places[-1]
    shown = list(range(max(0, 2 * first - end - 5), end + 1))
    axes.plot(shown, closes.iloc[shown], color="black", linewidth=1)
    axes.plot(
        places[:-1],
        [p["price"] for p in alert["points"]],
        "o",
        color="tab:orange",
        markersize=4,
    )
    axes.plot(end, alert["trigger_price"], "D", color="tab:blue", markersize=4)
    for name, colour in COLOURS.items():
        axes.hlines(alert["levels"][name], end, end + len(shown) / 15, color=colour)
    axes.set_title(
        f"{number}. {alert['symbol']} {alert['time'][:10]}, {alert['scale']}, {end - first} bars",
        fontsize=9,
    )
    axes.set(yscale="log", xticks=[], yticks=[])
    axes.minorticks_off()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ctwatch")
    parser.add_argument("ticks", type=Path, help="the folder of the two files")
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--half", type=int, choices=[0, 1], help="default: both")
    parser.add_argument(
        "--only", default="", help="a regular expression for the shapes to draw"
    )
    parser.add_argument(
        "--seen",
        type=Path,
        help="a file of the alerts drawn before: they are passed over, and these are added",
    )
    parser.add_argument(
        "--pairs",
        action="store_true",
        help="match ratios of two stocks, for more alerts of a rare shape",
    )
    args = parser.parse_args()

    closes = read_closes(args.ticks, args.pairs)
    seen = set(
        args.seen.read_text().splitlines() if args.seen and args.seen.exists() else []
    )
    args.out.mkdir(parents=True, exist_ok=True)
    for rule, alerts in sorted(replay(args.ctwatch, closes).items()):
        fresh = [
            alert
            for alert in alerts
            if args.half in (None, half_of(alert)) and key_of(alert) not in seen
        ]
        print(f"{rule}: {len(alerts)} alerts, {len(fresh)} to draw from")
        if re.search(args.only, rule):
            drawn = random.Random(args.seed).sample(fresh, min(12, len(fresh)))
            draw_sheet(rule, drawn, closes).savefig(args.out / f"{rule}.png")
            seen.update(map(key_of, drawn))
    if args.seen:
        args.seen.write_text("\n".join(sorted(seen)))


if __name__ == "__main__":
    main()
