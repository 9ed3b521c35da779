"""Recompute LSA, GA and AMA from an exported CSV, with the standard library alone.

Usage: python recompute.py EXPORT.csv maximize|minimize
"""

import csv
import json
import sys
from collections import defaultdict
from pathlib import Path
from statistics import NormalDist, fmean, pvariance

outcomes: dict[str, list[int]] = defaultdict(list)
with Path(sys.argv[1]).open(encoding="utf-8", newline="") as file:
    for row in csv.DictReader(file):
        if row["outcome"] and row["voided"] == row["warm_up"] == "0":
            outcomes[row["arm"]].append(int(row["outcome"]))
if not outcomes:
    sys.exit("There is no outcome beyond the warm-up yet, so there is nothing to estimate.")


def estimate(values: list[int], variance: float) -> dict[str, object]:
    half = NormalDist().inv_cdf(0.975) * (variance / len(values)) ** 0.5
    return {"value": fmean(values), "ci": [max(0, fmean(values) - half), min(1, fmean(values) + half)]}


# If arms tie for the most outcomes, the report takes the first in the design's order.
largest, everyone = max(outcomes.values(), key=len), [value for arm in outcomes.values() for value in arm]
within = sum(len(arm) * pvariance(arm) for arm in outcomes.values()) / len(everyone)
best = {"maximize": max, "minimize": min}[sys.argv[2]](map(fmean, outcomes.values()))
print(
    json.dumps({"lsa": estimate(largest, pvariance(largest)), "ga": estimate(everyone, within), "ama": {"value": best}})
)
