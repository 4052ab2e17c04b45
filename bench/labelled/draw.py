#!/usr/bin/env python3
"""Draws random alerts of the shapes as candle charts, a sheet for each shape.

    bench/labelled/draw.py bin/ctwatch ../shared /tmp/sheets

The upper half of a sheet is from daily stocks, and the lower from hourly bitcoin.
One more sheet has labels that no alert found. It needs pandas and matplotlib.
"""

import argparse
import random
import re
import runpy
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from halves import Alert, held_out, replay, shape_rules
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BITCOIN_HELD_OUT_FROM = "2020-07"
EACH = 12


def draw_candles(
    axes: Axes, candles: pd.DataFrame, first: int, last: int, title: str
) -> None:
    """Shows about as much before the first candle as there is from it to the last."""
    shown = candles.iloc[max(0, first - max(last - first, 15)) : last + 1]
    colours = ["seagreen" if up else "firebrick" for up in shown.close >= shown.open]
    body = min(4, max(0.5, 110 / len(shown)))
    axes.vlines(shown.index, shown.low, shown.high, colours, linewidth=min(body, 0.7))
    axes.vlines(shown.index, shown.open, shown.close, colours, linewidth=body)
    axes.set_title(title, fontsize=8, pad=2)


def draw_alert(axes: Axes, number: int, alert: Alert, candles: pd.DataFrame) -> None:
    """Shows nothing of what followed the alert."""
    start = pd.Timestamp(alert["points"][0]["time"]).tz_localize(None)
    first = int(candles.date.searchsorted(start))
    end = first + alert["candle"]
    points = [(first + p["candle"], p["price"]) for p in alert["points"]]
    title = f"{number}. {alert['symbol']} {alert['time'][:10]} {alert['scale']}, {alert['candle']} candles"
    draw_candles(axes, candles, first, end, title)
    axes.plot(*zip(*points), "o", color="tab:blue", markersize=3)
    levels = alert.get("levels", {})
    if "upper" not in levels and "lower" not in levels:
        if "level" in levels:
            axes.hlines(levels["level"], points[-2][0], end + 1, linewidth=0.7)
        return
    if alert["rule"].endswith("flag"):
        points = points[1:]  # the foot of the pole lies on neither line
        first = points[0][0]
    # Each line is the tangent from its level to the points on its side.
    for name, tangent in ("upper", min), ("lower", max):
        level = levels.get(name, levels.get("level"))
        side = points[(points[0][1] > points[1][1]) != (name == "upper") :: 2]
        slope = tangent((level - price) / (end - place) for place, price in side)
        axes.plot([first, end], [level - slope * (end - first), level], "k", lw=0.6)


def new_sheet(title: str, rows: int) -> Iterable[Axes]:
    sheet = Figure(figsize=(15, 2.2 * rows))
    sheet.subplots_adjust(0.005, 0.005, 0.995, 1 - 0.2 / rows, 0.03, 0.12)
    sheet.suptitle(title, y=0.995)
    return [
        sheet.add_subplot(rows, 6, i + 1, xticks=[], yticks=[]) for i in range(6 * rows)
    ]


def save(cells: Iterable[Axes], path: Path) -> None:
    sheet = next(iter(cells)).get_figure(root=True)
    assert sheet is not None
    sheet.savefig(path)


def draw_missed(
    folder: Path,
    alerts: list[Alert],
    candles: dict[str, pd.DataFrame],
    args: argparse.Namespace,
) -> None:
    finds = runpy.run_path(str(folder / "score.py"))["finds"]
    missed = []
    for label in pd.read_csv(folder / "labels.tsv", sep="\t").to_dict("records"):
        days = candles[label["symbol"]].date
        start, end = map(int, days.searchsorted([label["start"], label["end"]]))
        if held_out(label["symbol"]) != args.tuning and not any(
            finds(
                list(days.searchsorted([p["time"][:10] for p in a["points"]])),
                start,
                end,
            )
            for a in alerts
            if (a["rule"], a["symbol"]) == (label["shape"], label["symbol"])
        ):
            missed.append((label, start, end))
    cells = new_sheet("labels that no alert found", 2)
    for axes, (label, start, end) in zip(
        cells, random.Random(args.seed).sample(missed, EACH)
    ):
        title = f"{label['shape']} {label['symbol']} {label['start']}"
        draw_candles(axes, candles[label["symbol"]], start, end + 10, title)
        axes.axvspan(start - 0.5, end + 0.5, color="gold", alpha=0.2)
    save(cells, args.out / "missed.png")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ctwatch")
    parser.add_argument("shared", type=Path, help="the folder of labelled and ticks")
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="a regular expression for shapes")
    parser.add_argument(
        "--tuning",
        action="store_true",
        help="draw from the stocks and years that are for tuning, not from those held out",
    )
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)

    stocks = args.shared / "labelled/prices.csv.gz"
    bitcoin = args.shared / "ticks/btcusdt-hourly-2018-2022.csv"
    candles = {
        str(symbol): rows.reset_index()
        for symbol, rows in pd.read_csv(stocks, parse_dates=["date"]).groupby("symbol")
    }
    candles["BTC"] = pd.read_csv(bitcoin, parse_dates=["date"])
    found = []
    for file, timeframe in (stocks, "1d"), (bitcoin, "1h"):
        rules = shape_rules(args.ctwatch, timeframe)
        rules = [rule for rule in rules if re.search(args.only, rule["name"])]
        found.append(replay(args.ctwatch, file, rules))
    daily = [a for a in found[0] if held_out(a["symbol"]) != args.tuning]
    hourly = [
        a | {"symbol": "BTC"}
        for a in found[1]
        if (a["time"] >= BITCOIN_HELD_OUT_FROM) != args.tuning
    ]
    for name in (rule["name"] for rule in rules):
        cells = list(new_sheet(name, 4))
        for alerts, half in (daily, cells[:EACH]), (hourly, cells[EACH:]):
            own = [a for a in alerts if a["rule"] == name]
            print(f"{name}: {len(own)} alerts to draw from")
            drawn = random.Random(args.seed).sample(own, min(EACH, len(own)))
            for number, (axes, alert) in enumerate(zip(half, drawn), 1):
                draw_alert(axes, number, alert, candles[alert["symbol"]])
        save(cells, args.out / f"{name}.png")
    if not args.only:
        draw_missed(args.shared / "labelled", daily, candles, args)


if __name__ == "__main__":
    main()
