"""What the scorer and the drawings share: the split of the stocks, and a replay."""

import hashlib
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Alert = dict[str, Any]
Rule = dict[str, Any]


def held_out(symbol: str) -> bool:
    """The shapes were tuned on about half of the stocks. This tells the others."""
    return hashlib.sha256(symbol.encode()).digest()[0] % 2 == 1


def shape_rules(ctwatch: str, timeframe: str, **fields: object) -> list[Rule]:
    """Returns a rule for each shape, with its breakout if it has one, named as the labels are."""
    listing = subprocess.check_output([ctwatch, "rules", "shapes", "--output", "json"])
    names = {json.loads(line)["name"] for line in listing.splitlines()} - {"triangle"}
    return [
        {
            "name": name.removesuffix("-breakout"),
            "shape": name,
            "sample": {"candles": timeframe},
            **fields,
        }
        for name in sorted(names)
        if f"{name}-breakout" not in names
    ]


def replay(ctwatch: str, prices: Path, rules: list[Rule]) -> list[Alert]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "rules.yaml")
        file.write_text(json.dumps({"rules": rules}))
        command = [ctwatch, "replay", str(prices), "--rules", str(file)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]
