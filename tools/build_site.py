"""Builds the site into `_docs`: with Quarto where it is installed, and with smalldocs elsewhere."""

import html
import re
import shutil
import subprocess
from pathlib import Path

from latex2mathml.converter import convert
from nbdev.serve import proc_nbs

ROOT = Path(__file__).parents[1]


def keep_file_name(page: Path) -> None:
    "Drop the shorter name that nbdev gives a page. smalldocs does not read it, and names the page after its notebook."
    text = page.read_text(encoding="utf-8")
    page.write_text(re.sub(r"output-file: [\w.]+\\n", "", text), encoding="utf-8")


def make_offline(page: Path) -> None:
    "Turn a page's TeX into MathML, which browsers draw by themselves, and drop what it would fetch to typeset it."

    def mathml(found: re.Match[str]) -> str:
        drawn = convert(html.unescape(found[2]), display="block" if found[1] == "display" else "inline")
        if "\\" in drawn:
            raise ValueError(f"{page.name} has TeX that cannot be turned into MathML: {found[2]}")
        return drawn

    text = page.read_text(encoding="utf-8")
    text = re.sub(r'<span class="math (inline|display)">\\[(\[](.*?)\\[)\]]</span>', mathml, text, flags=re.DOTALL)
    page.write_text(re.sub(r'<(link|script)[^>]*"https://cdn[^>]*>(</script>)?', "", text), encoding="utf-8")


def main() -> None:
    if shutil.which("quarto"):
        subprocess.run(["nbdev-docs"], cwd=ROOT, check=True)
        return
    # Without Quarto, nbdev-docs would try to download and install it.
    pages = proc_nbs(str(ROOT / "nbs"), force=True)
    for page in pages.rglob("*.ipynb"):
        keep_file_name(page)
    (pages / "_quarto.yml").unlink()  # smalldocs has no choice of maths, so `make_offline` does that part
    config = (ROOT / "_quarto.yml").read_text(encoding="utf-8")
    (pages / "_quarto.yml").write_text(re.sub(r" *html-math-method:.*\n", "", config), encoding="utf-8")
    subprocess.run(["smalldocs", "render", "--strict", "--quiet", pages], check=True)
    for page in (pages / "_docs").rglob("*.html"):
        make_offline(page)
    for sheet in (pages / "_docs").rglob("*.css"):  # the theme asks a font service for its typeface
        sheet.write_text(
            re.sub(r"@import url\(https:[^)]*\);", "", sheet.read_text(encoding="utf-8")), encoding="utf-8"
        )
    shutil.rmtree(ROOT / "_docs", ignore_errors=True)
    shutil.move(pages / "_docs", ROOT)
    print(f"Site: {Path('_docs', 'index.html')}")


if __name__ == "__main__":
    main()
