"""Runs each notebook's test cells under pytest against the exported module, which gives a count and coverage.

Every cell that checks something is one test. The cells before it that only set things up run with it, so the tests
of one notebook share a namespace and run in order. Cells flagged `#| slow` are left to `make results`. The twelve pages
and the lab run whole, in a real kernel.
"""

import gc
import importlib
import json
import linecache
import re
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from ccrl_dr.cli.commands import OBJECTS_BETWEEN_COLLECTIONS

NO_HOST = "http://127.0.0.1:9"  # a closed port
CHECKS = re.compile(r"\b(assert|test_\w+\(|raises\(|assert_\w+\()")


class Cells(pytest.Item):
    def __init__(self, *, sources: list[tuple[int, str]], **arguments) -> None:
        super().__init__(**arguments)
        self.sources = sources

    def runtest(self) -> None:
        with chdir(self.path.parent):
            for number, source in self.sources:
                name = f"<{self.path.name} cell {number}>"
                linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
                exec(compile(source, name, "exec"), self.parent.namespace)

    def repr_failure(self, excinfo: pytest.ExceptionInfo, style: str | None = None) -> object:
        excinfo.traceback = excinfo.traceback.filter(lambda entry: not re.search("_pytest|pluggy", str(entry.path)))
        return excinfo.getrepr(style="short", tbfilter=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name} {self.name}"


class WholePage(pytest.Item):
    "A page from top to bottom in a Jupyter kernel, exported cells and all, as a reader runs it."

    def runtest(self) -> None:
        notebook = nbformat.read(self.path, as_version=4)
        notebook.cells = [cell for cell in notebook.cells if not re.search(r"^#\| slow", cell.source, re.MULTILINE)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("CCRL_DR_MIRROR", NO_HOST)
            NotebookClient(
                notebook, kernel_name="python3", resources={"metadata": {"path": self.path.parent}}
            ).execute()

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.path.name


class Notebook(pytest.File):
    def code(self) -> list[tuple[int, str]]:
        cells = json.loads(self.path.read_text(encoding="utf-8"))["cells"]
        return [(number, "".join(cell["source"])) for number, cell in enumerate(cells) if cell["cell_type"] == "code"]

    def setup(self) -> None:
        self.namespace = {}
        for _, source in self.code():
            if found := re.match(r"#\| default_exp ([\w.]+)", source):
                self.namespace |= vars(importlib.import_module(f"ccrl_dr.{found[1]}"))
        self.namespace["__name__"] = "__main__"

    def collect(self) -> Iterator[pytest.Item]:
        if self.path.match("nbs/[0-9]*") or self.path.match("guide/lab.ipynb"):
            yield WholePage.from_parent(self, name="page")
            return
        tests: list[list[tuple[int, str]]] = []
        pending = []
        for number, source in self.code():
            if not re.search(r"^#\| (export|slow|eval: false)", source, re.MULTILINE):
                pending.append((number, source))
                if CHECKS.search(source):
                    tests.append(pending)
                    pending = []
        if tests:
            tests[-1] += pending
        for sources in tests:
            yield Cells.from_parent(self, name=f"cell{sources[-1][0]}", sources=sources)


def pytest_configure() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # as the command does, and for the same reason


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> Notebook | None:
    return Notebook.from_parent(parent, path=file_path) if file_path.suffix == ".ipynb" else None


@pytest.fixture(autouse=True)
def no_real_host(monkeypatch: pytest.MonkeyPatch, tmp_path_factory: pytest.TempPathFactory) -> None:
    "Downloads go to a closed port on loopback, unless a test serves them itself."
    monkeypatch.setenv("CCRL_DR_MIRROR", NO_HOST)
    monkeypatch.setenv("CCRL_DR_CACHE", str(tmp_path_factory.getbasetemp() / "downloads"))
