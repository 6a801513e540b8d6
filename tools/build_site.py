"""Builds the site into `_docs`: with Quarto where it is installed, and with smalldocs elsewhere."""

import re
import shutil
import subprocess
from pathlib import Path

from nbdev.serve import proc_nbs

ROOT = Path(__file__).parents[1]


def keep_file_name(page: Path) -> None:
    "Drop the shorter name that nbdev gives a page. smalldocs does not read it, and names the page after its notebook."
    text = page.read_text(encoding="utf-8")
    page.write_text(re.sub(r"output-file: [\w.]+\\n", "", text), encoding="utf-8")


def main() -> None:
    if shutil.which("quarto"):
        subprocess.run(["nbdev-docs"], cwd=ROOT, check=True)
        return
    # Without Quarto, nbdev-docs would try to download and install it.
    pages = proc_nbs(str(ROOT / "nbs"), force=True)
    for page in pages.glob("*.ipynb"):
        keep_file_name(page)
    subprocess.run(["smalldocs", "render", "--strict", "--quiet", pages], check=True)
    shutil.rmtree(ROOT / "_docs", ignore_errors=True)
    shutil.move(pages / "_docs", ROOT)
    print(f"Site: {Path('_docs', 'index.html')}")


if __name__ == "__main__":
    main()
