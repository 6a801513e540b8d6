"""The benchmark's tasks keep their meaning, and its command does the whole job."""

import subprocess
import sys
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import ccrl_dr
from ccrl_dr.core.settings import changed
from ccrl_dr.data import split
from ccrl_dr.environment import days_of
from ccrl_dr.study.pipeline import forecaster_files
from ccrl_dr.tasks.definitions import TASKS
from ccrl_dr.tasks.environment import task_data
from ccrl_dr.tasks.jobs import daily_file, jobs_of

MINE = """import numpy as np
import ccrl_dr

class Mine(ccrl_dr.Controller):
    def fit(self, world):
        assert np.isnan(world.meters.total[world.meters.time >= "2018-07-01 06:00"]).all()

    def act(self, seen):
        return np.zeros(20)

class Bad(ccrl_dr.Controller):
    def act(self, seen):
        return 1 / 0
"""

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]


@pytest.mark.parametrize("task", TASKS)
def test_a_replayed_rule_gets_its_stored_results(task, request):
    "If this fails, the task has changed its meaning. Undo that, or add a task with the next version."
    if "case" in TASKS[task].settings:
        request.getfixturevalue("mirror")
    pair = jobs_of(task, ["rule"], {}, 2, Path())[task, "rule", 1]
    neighbourhood, _ = pair.study.arguments
    assert max(neighbourhood.train + neighbourhood.validation).date.month == 6
    files = daily_file(*pair.study.arguments, forecaster_files(neighbourhood)["forecasters.safetensors"])
    replayed = pd.read_csv(BytesIO(files["daily.csv"]))
    stored = ccrl_dr.benchmark(task=task).daily.query("controller == 'rule' and draw == 1")[list(replayed)]
    pd.testing.assert_frame_equal(replayed, stored.reset_index(drop=True), atol=0.01)


def test_the_stored_results_need_no_torch_and_no_download():
    code = "import sys, ccrl_dr; print(len(ccrl_dr.benchmark(task='field-v1').table), 'torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["5", "False"]


def test_fewer_draws_cut_the_stored_rows_too():
    result = ccrl_dr.benchmark(task="paper-v1", draws=2)
    daily = ccrl_dr.benchmark(task="paper-v1").daily.query("draw < 2")
    assert result.table["programme_cost"].to_dict() == pytest.approx(
        daily.groupby("controller")["programme_cost"].mean().to_dict()
    )
    assert result.table.loc[["rule", "tuned", "rotation"], "over_best_rule"].min() == 1


def test_the_command_scores_a_file_and_carries_on(command, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    words = ["benchmark", "--task", "sample-v1", "--draws", 1, "--out", tmp_path / "out", "--controllers"]
    assert "Reused" not in command(*words, "none").out
    printed = command(*words, f"none,mine={tmp_path}/mine.py:Mine").out
    table = pd.read_csv(tmp_path / "out/table.csv", index_col="controller")
    assert "1 of 2 scores" in printed and "sample-v1, 1 draw of 5" in printed
    assert table.loc["mine", "programme_cost"] == table.loc["none", "programme_cost"]
    assert table.index[~table["stored"]].tolist() == ["mine", "none"]
    failure = command(*words[:5], "--controllers", f"bad={tmp_path}/mine.py:Bad", status=2).err
    assert "draw 0 of sample-v1" in failure and "ZeroDivisionError" in failure and "(act, line" in failure


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--task", "thermostat"], "Did you mean 'thermostats-v1'"),
        (["--controllers", "rule"], "Name the task"),
        (["--draws", 6], "from 1 to 5"),
    ],
)
def test_mistakes_are_named(command, words, message):
    assert message in command("benchmark", *words, status=2).err


def test_an_environment_on_meters_has_the_readings_and_no_request():
    meters, settings = task_data("sample-v1")
    days = days_of(split(meters, changed(settings, {"conditions": "field", "trial_days": 2})), "train")
    env = ccrl_dr.TaskEnv(world=days)
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    state, *_, info = env.step(np.ones(20))
    homes = pd.DataFrame(state["homes"], columns=env.home_names)
    assert homes["reading-1h"].to_numpy() * 51 / 20 == pytest.approx(info["homes"]["consumption"], abs=1e-4)
    assert not homes["curtailable"].any() and homes["offered-1h"].all()
