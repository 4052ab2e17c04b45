#!/usr/bin/env python3
"""Scores the built-in shapes on candles against the patterns that an expert published.

    bench/labelled/measure.py bin/ctwatch ../shared/labelled

The scorer is the one that comes with the labels. This runs it on the stocks that
the shapes were not tuned on, on those that they were, and on all.
"""

import argparse
import runpy
import tempfile
from collections.abc import Callable
from pathlib import Path

from halves import Alert, held_out, replay, shape_rules

Scores = dict[str, tuple[int, int, int]]  # labels found, labels, alerts

SETS: dict[str, Callable[[str], bool]] = {
    "held out": held_out,
    "tuned on": lambda symbol: not held_out(symbol),
    "all stocks": lambda _: True,
}


def score(folder: Path, alerts: list[Alert], wanted: Callable[[str], bool]) -> Scores:
    header, *rows = (folder / "labels.tsv").read_text().splitlines()
    labels = [row for row in rows if wanted(row.split("\t")[0])]
    with tempfile.TemporaryDirectory() as part:
        Path(part, "labels.tsv").write_text("\n".join([header, *labels]))
        Path(part, "prices.csv.gz").symlink_to(folder.resolve() / "prices.csv.gz")
        scores: Scores = runpy.run_path(str(folder / "score.py"))["score"](
            Path(part), [a for a in alerts if wanted(a["symbol"])]
        )
    return scores


def cells(found: int, labels: int, alerts: int) -> str:
    each = f"{alerts / labels:.2f}" if alerts else ""
    return f"{labels:10} {found / labels:6.1%} {each:>7}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ctwatch")
    parser.add_argument("folder", type=Path, help="of the labels, prices and scorer")
    parser.add_argument("--tolerance", type=float, help="in place of the default, 1")
    parser.add_argument("--errors", help="in place of each shape's own, such as none")
    args = parser.parse_args()
    if not (args.folder / "labels.tsv").exists():
        raise SystemExit(
            f"{args.folder} has no labels.tsv; bench/labelled/README.md says where the labels come from"
        )

    fields = {"tolerance": args.tolerance, "errors": args.errors}
    rules = shape_rules(
        args.ctwatch, "1d", **{k: v for k, v in fields.items() if v is not None}
    )
    alerts = replay(args.ctwatch, args.folder / "prices.csv.gz", rules)
    columns = [score(args.folder, alerts, wanted) for wanted in SETS.values()]
    print(" " * 28 + "".join(f"{name:>25}" for name in SETS))
    print(f"{'shape':28}" + "    labels  found  alerts" * len(SETS))
    for name in columns[-1]:
        print(f"{name:28}" + "".join(cells(*column[name]) for column in columns))
    print("The alerts are those of 2020 to 2023, for each label.")


if __name__ == "__main__":
    main()
