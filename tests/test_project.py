"""What is generated matches its source, and the wheel works away from the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from execnb.shell import CaptureShell

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("nbs/*.ipynb"))


def cells(path, kind="code"):
    return [cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == kind]


def call(*words, folder, **options):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(words, cwd=folder, env=os.environ | path | options, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def copy(tmp_path):
    "The project's sources in a folder of their own."
    folder = tmp_path / "project"
    for name in ("ccrl_dr", "nbs", "tools"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "settings.ini", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def test_modules_and_readme_are_what_the_notebooks_give(copy):
    def contents(folder):
        patterns = ("ccrl_dr/*.py", "README.md", "nbs/*.ipynb", "nbs/images/*")
        return {path.relative_to(folder): path.read_bytes() for pattern in patterns for path in folder.glob(pattern)}

    for path in [*copy.glob("ccrl_dr/*.py"), copy / "README.md", copy / "nbs/images/headline.png"]:
        path.unlink()
    for command in (["nbdev-clean"], ["nbdev-export"], [sys.executable, "tools/readme.py"]):
        call(*command, folder=copy)
    here, fresh = contents(ROOT), contents(copy)
    assert [str(name) for name in here | fresh if here.get(name) != fresh.get(name)] == [], "Run: make export"


def test_the_reference_is_current():
    shell = CaptureShell()
    for cell in cells(ROOT / "nbs/reference.ipynb"):
        stored, fresh = (
            ["".join(output["data"]["text/markdown"]) for output in outputs]
            for outputs in (cell["outputs"], shell.run("".join(cell["source"])))
        )
        assert fresh == stored, "Run: make notebooks NB=reference"


def test_notebooks_import_only_from_lower_numbers():
    defined = set()
    for path in NOTEBOOKS:
        source = "\n".join("".join(cell["source"]) for cell in cells(path))
        assert set(re.findall(r"^\s*from ccrl_dr\.(\w+) import", source, re.MULTILINE)) <= defined, path.name
        defined |= set(re.findall(r"default_exp (\w+)", source))


def test_every_notebook_is_in_the_sidebar_and_free_of_debris():
    sidebar = (ROOT / "_quarto.yml").read_text()
    for path in NOTEBOOKS:
        assert path.name in sidebar
        for output in (output for cell in cells(path) for output in cell["outputs"]):
            assert output["output_type"] != "error" and output.get("name") != "stderr", path.name


def test_a_title_cell_holds_no_prose():
    "nbdev turns the first cell into the page's header, and drops whatever else is in it."
    for path in NOTEBOOKS:
        assert re.fullmatch(r"# .+\n\n> .+", "".join(cells(path, "markdown")[0]["source"])), path.name


def test_the_wheel_runs_without_the_checkout_or_nbdev(copy, tmp_path, tiny_flags):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, folder=copy)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = """import sys, importlib.metadata
sys.modules.update(dict.fromkeys(["nbdev", "fastcore", "execnb", "stable_baselines3", "distributed", "tabulate"]))
(script,) = importlib.metadata.distribution("ccrl-dr").entry_points
status = script.load()()
print(sys.modules["ccrl_dr"].__file__)
sys.exit(status)"""
    words = ["run", "--quick", "--controllers", "none,rule", *tiny_flags, "--out", "run"]
    printed = call(sys.executable, "-c", code, *words, folder=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    assert Path(printed.splitlines()[-1]).is_relative_to(tmp_path / "site")
    assert "synthetic" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
