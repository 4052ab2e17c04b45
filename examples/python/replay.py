import json
import subprocess
import sys

import pandas as pd


def replay(ticks: str, rules: str) -> pd.DataFrame:
    command = ["ctwatch", "replay", ticks, "--rules", rules, "--output", "json"]
    lines = subprocess.check_output(command).splitlines()
    alerts = pd.json_normalize([json.loads(line) for line in lines])
    if not alerts.empty:
        alerts["time"] = pd.to_datetime(alerts["time"], format="ISO8601")
    return alerts


if __name__ == "__main__":
    alerts = replay(sys.argv[1], sys.argv[2])
    columns = r"^(time|symbol|rule|direction|trigger_price|fit|levels\..*)$"
    print(alerts.filter(regex=columns).to_string())
