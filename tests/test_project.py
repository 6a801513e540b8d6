"""What is generated matches its source, and the wheel works away from the checkout."""

import ast
import inspect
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

import ccrl_dr
from ccrl_dr.control.catalogue import CONTROLLERS

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(path for path in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts)
REFERENCE = ["reference", "python", "python_programme", "python_parts"]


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
        patterns = ("ccrl_dr/**/*.py", "README.md", "nbs/**/*.ipynb", "nbs/images/*")
        return {path.relative_to(folder): path.read_bytes() for pattern in patterns for path in folder.glob(pattern)}

    exported = set(copy.glob("ccrl_dr/**/*.py")) - {copy / "ccrl_dr/__init__.py"}
    for path in [*exported, copy / "README.md", *copy.glob("nbs/images/readme-*")]:
        path.unlink()
    for command in (["nbdev-clean"], ["nbdev-export"], [sys.executable, "tools/readme.py"]):
        call(*command, folder=copy)
    here = contents(ROOT)
    fresh = contents(copy)
    assert [str(name) for name in here | fresh if here.get(name) != fresh.get(name)] == [], "Run: make export"


def test_nbdevs_habits_do_no_harm(copy):
    call("nbdev-readme", folder=copy)
    assert (copy / "README.md").read_bytes() == (ROOT / "README.md").read_bytes()
    call("nbdev-bump-version", folder=copy)
    *release, patch = ccrl_dr.__version__.split(".")
    bumped = call(sys.executable, "-c", "import ccrl_dr; print(ccrl_dr.__version__)", folder=copy)
    assert bumped.strip().split(".") == [*release, str(int(patch) + 1)]


def test_every_public_name_has_its_own_entry():
    entries = [title for path in ROOT.glob("nbs/guide/python*.ipynb") for title in titles_in(path)]
    names = [name for path in TOP for name in getattr(ccrl_dr, path.stem[3:]).__all__]
    assert [name for name in {*ccrl_dr.__all__, *names} if entries.count(name) != 1] == []


@pytest.mark.parametrize(
    "name", ["run", "reproduce", "prepare", "sweep", "benchmark", "assess", "trial", "learn", "settle"]
)
def test_help_explains_options_that_exist(name):
    function = getattr(ccrl_dr, name)
    rows = re.findall(r"^    (\w+(?:, \w+)*)  +\S", inspect.getdoc(function), re.MULTILINE)
    explained = {option for row in rows for option in row.split(", ")}
    accepted = {*inspect.signature(function).parameters, *ccrl_dr.Settings.model_fields}
    assert {"out"} < explained <= accepted


@pytest.mark.parametrize("page", ["index", *(f"guide/{name}" for name in REFERENCE)])
def test_the_headline_and_the_reference_are_current(page, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "nbs/guide")
    shell = CaptureShell()
    for cell in cells(ROOT / f"nbs/{page}.ipynb"):
        if "#| fig-alt" in "".join(cell["source"]):
            continue
        stored = ["".join(output["data"]["text/markdown"]) for output in cell["outputs"]]
        fresh = ["".join(output["data"]["text/markdown"]) for output in shell.run("".join(cell["source"]))]
        assert fresh == stored, f"Run: make notebooks NB={page}"


LAYERS = ["core", "readers", "sources", "estimates", "", "homes", "control", "study", "tasks", "12_results"]
LAYERS += ["programme", "assessment", "cli"]
LOOK_UPS = ("core.plug_ins", "control.catalogue")  # which turn a name that a user gave into an object
TOP = sorted(ROOT.glob("nbs/[0-9]*.ipynb"))


def test_imports_run_one_way():
    "Each notebook imports only from an earlier layer, or a lower number in its own. Its example may import itself."

    def place(path):
        layer = path.stem if path.stem in LAYERS else "" if path in TOP else path.parent.name
        return LAYERS.index(layer), path.name

    defined = set()
    for path in sorted((path for path in NOTEBOOKS if path.name[0].isdigit()), key=place):
        source = "\n".join("".join(cell["source"]) for cell in cells(path))
        (module,) = re.findall(r"default_exp ([\w.]+)", source)
        assert module == ".".join([*path.relative_to(ROOT / "nbs").parts[:-1], path.stem[3:]])
        defined.add(module)
        imported = re.findall(r"^\s*(?:from|import) ccrl_dr\.([\w.]+)", source, re.MULTILINE)
        by_name = re.findall(r"\"ccrl_dr\.([\w.]+):", source) if module not in LOOK_UPS else []
        assert {*imported, *by_name} <= defined, path.name


def test_the_papers_case_loads_nothing_from_beyond_the_paper():
    code = """import sys
from ccrl_dr.data import read_neighbourhood
from ccrl_dr.ddqn import DDQN
from ccrl_dr.eblr import EBLR
from ccrl_dr.metrics import keep_ledger
from ccrl_dr.simulator import build_worlds
training, july = build_worlds(read_neighbourhood(quick=True, forecast={"units": 2, "epochs": 1}, ddqn={"episodes": 2}))
DDQN(july.site).fit(training)
keep_ledger(EBLR(july.site), july)
print(*{name.split(".")[1] for name in sys.modules if name.startswith("ccrl_dr.")})"""
    loaded = call(sys.executable, "-c", code, folder=ROOT).split()
    assert "simulator" in loaded and not {"homes", "control", "study", "programme"} & set(loaded)


def test_the_top_of_the_book_is_public_and_hides_no_function():
    assert len(TOP) == 12
    for path in TOP:
        module = getattr(ccrl_dr, path.stem[3:])
        assert 1 <= len(module.__all__) <= 6 and path.stem[3:] not in ccrl_dr.__all__
        opening = "".join(cells(path)[0]["source"])
        assert f"from {module.__name__} import" in opening or path == TOP[-1], "It opens with an example."


def test_a_subpackage_exports_no_helper():
    controllers = {where.partition(":")[2] for where in CONTROLLERS.values()}
    for path in ROOT.glob("ccrl_dr/*/[a-z]*.py"):
        exported = ast.literal_eval(re.search(r"__all__ = (\[.*?\])", path.read_text(encoding="utf-8"), re.DOTALL)[1])
        assert set(exported) <= {*ccrl_dr.__all__, *controllers, "main"}, path.name


def test_an_edit_reaches_compiled_callers_in_other_modules(copy):
    code = """import numpy as np
from ccrl_dr import Settings
from ccrl_dr.control.references import curtailments
from ccrl_dr.hems import Plans, households_with
homes, two = households_with(np.array([[3.5]]), np.zeros((1, 1)), ("ac",), Settings()), np.full((1, 1, 1), 2.0)
print(curtailments(homes, Plans(two, two, two, two), 0, np.array([0.0, 1.0]))[0][0, 1].round(1))"""
    assert call(sys.executable, "-c", code, folder=copy) == "0.6\n" and list(copy.rglob("references.curtailments*.nbi"))
    hems = copy / "ccrl_dr/hems.py"
    hems.write_text(hems.read_text().replace("gain = rate * fraction", "gain = 2 * rate * fraction"))
    assert call(sys.executable, "-c", code, folder=copy) == "1.2\n"


def test_compiled_code_runs_where_no_cache_can_be_written(copy, tmp_path):
    (copy / "ccrl_dr/control/__pycache__").touch()  # a file in its place stops even root
    (tmp_path / "home").touch()
    code = "from ccrl_dr.control.search import mean_positive; print(mean_positive(2.0, 0.0))"
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    assert call(sys.executable, "-c", code, folder=copy, **nowhere) == "2.0\n"


def test_every_link_leads_somewhere():
    for path in NOTEBOOKS:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(path)):
            linked = path.parent / target if target else path
            assert linked.is_file(), (path.name, target)
            if anchor:
                anchors = [re.sub(r"[^\w.-]", "", title.lower().replace(" ", "-")) for title in titles_in(linked)]
                assert anchor in anchors, (path.name, anchor)


def titles_in(path):
    written = (output.get("data", {}).get("text/markdown", []) for cell in cells(path) for output in cell["outputs"])
    return re.findall(r"^#+ (.*)", "\n".join([prose(path), *map("".join, written)]), re.MULTILINE)


def prose(path):
    return "\n".join("".join(cell["source"]) for cell in cells(path, "markdown"))


def test_every_notebook_is_in_the_sidebar_and_free_of_debris():
    sidebar = (ROOT / "_quarto.yml").read_text()
    for path in NOTEBOOKS:
        assert path.relative_to(ROOT / "nbs").as_posix() in sidebar
        for output in (output for cell in cells(path) for output in cell["outputs"]):
            assert output["output_type"] != "error" and output.get("name") != "stderr", path.name


def test_every_picture_has_words():
    for path in NOTEBOOKS:
        for cell in cells(path):
            if any("image/png" in output.get("data", {}) for output in cell["outputs"]):
                assert "#| fig-alt: " in "".join(cell["source"]), path.name


def test_no_table_shows_nan_or_leaves_columns_out():
    for path in NOTEBOOKS:
        for output in (output for cell in cells(path) for output in cell["outputs"]):
            table = "".join(output.get("data", {}).get("text/html", []))
            assert not re.search(r"<td>(NaN|nan|NaT|\.\.\.)</td>", table), path.name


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
    words = ["run", "--quick", "--controllers", "none", *tiny_flags, "--out", "run"]
    printed = call(sys.executable, "-c", code, *words, folder=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    assert Path(printed.splitlines()[-1]).is_relative_to(tmp_path / "site")
    assert (tmp_path / f"site/ccrl_dr-{ccrl_dr.__version__}.dist-info").is_dir()
    assert (tmp_path / "site/ccrl_dr/sources/registry.txt").is_file()
    printed = call(sys.executable, "-c", code, "benchmark", folder=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    assert "transformers-v1" in printed
    assert "synthetic" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
