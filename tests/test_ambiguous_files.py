"""Files that leave something open: each is read rightly, at once or once answered, or its fault is named."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ccrl_dr.cli.commands import main

pytestmark = pytest.mark.usefixtures("undrawn")
EXPECTED = Path(__file__).parents[2] / "shared/data/ambiguous/expected.json"
CASES = json.loads(EXPECTED.read_text(encoding="utf-8")) if EXPECTED.exists() else [{"file": "absent"}]
VALUES = {"loads": "total", "prices": "price_per_mwh", "weather": "temperature_c"}
ASKED = ("mains-legs",)  # whose right reading nothing in the file settles
NAMED = ("turned-clamp", "unit-change", "feed-in-only")  # which no recipe reads rightly


def figures_in(table, kind):
    first = pd.to_datetime(table["time"], utc=True).min().isoformat()
    figures = {"hours": table["time"].nunique(), "first": first, "sum": table[VALUES[kind]].sum()}
    return figures | table.sum(numeric_only=True).to_dict() | {"homes": len(set(table.get("home", [])))}


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["file"]))
def test_the_reference_files(shared, capsys, tmp_path, monkeypatch, case):
    monkeypatch.chdir(tmp_path)
    kind = case["kind"]
    paths = [str(shared / "data/ambiguous" / name) for name in np.atleast_1d(case["file"])]
    status = main(["prepare", f"--{kind}", *paths, *case["args"], "--out", "tidy"])
    said = "".join(capsys.readouterr())
    if Path(paths[0]).name.startswith(NAMED):
        assert re.search(f"Warning: .*{case['says']}", said)
        return
    if Path(paths[0]).name.startswith(ASKED):
        figure, words = re.search(r"(\S+ kW a home \(.*?\)).*\n  ccrl-dr (.*)", said).groups()
        assert status == 2 and main(shlex.split(words)) == 0 and figure in capsys.readouterr().out
    else:
        assert status == 0, said
    found = figures_in(pd.read_csv(f"tidy/{kind}.csv"), kind)
    assert {name: found[name] for name in case["right"]} == pytest.approx(case["right"], abs=0.01)
