"""Builds the site into `_docs`: with Quarto where it is installed, and with smalldocs elsewhere."""

import html
import re
import shutil
import subprocess
from pathlib import Path

from latex2mathml.converter import convert
from nbdev.serve import proc_nbs

ROOT = Path(__file__).parents[1]
# What the renderers ask of the network, and no page needs: KaTeX, the loaders of notebook widgets, and a typeface.
NETWORK = {
    "*.html": r"""<(link|script)[^>]*"https://cdn[^>]*>(</script>)?|<script[^>]*>define\('jquery'.*?</script>""",
    "*.css": r'@import ?(url\(https:[^)]*\)|"https:[^"]*");',
}


def keep_file_name(page: Path) -> None:
    "Drop the shorter name that nbdev gives a page. smalldocs does not read it, and names the page after its notebook."
    text = page.read_text(encoding="utf-8")
    page.write_text(re.sub(r"output-file: [\w.]+\\n", "", text), encoding="utf-8")


def typeset(page: Path) -> None:
    "Turn a page's TeX into MathML, which browsers draw by themselves."

    def mathml(found: re.Match[str]) -> str:
        drawn = convert(html.unescape(found[2]), display="block" if found[1] == "display" else "inline")
        if "\\" in drawn:
            raise ValueError(f"{page.name} has TeX that cannot be turned into MathML: {found[2]}")
        return drawn

    text = page.read_text(encoding="utf-8")
    text = re.sub(r'<span class="math (inline|display)">\\[(\[](.*?)\\[)\]]</span>', mathml, text, flags=re.DOTALL)
    page.write_text(text, encoding="utf-8")


def render_with_smalldocs() -> None:
    pages = proc_nbs(str(ROOT / "nbs"), force=True)
    for page in pages.rglob("*.ipynb"):
        keep_file_name(page)
    (pages / "_quarto.yml").unlink()  # smalldocs has no choice of maths or grid: `typeset` and styles.css do that
    config = (ROOT / "_quarto.yml").read_text(encoding="utf-8")
    (pages / "_quarto.yml").write_text(re.sub(r" *(html-math-method|grid):.*\n", "", config), encoding="utf-8")
    subprocess.run(["smalldocs", "render", "--strict", "--quiet", pages], check=True)
    for page in (pages / "_docs").rglob("*.html"):
        typeset(page)
    shutil.move(pages / "_docs", ROOT)


def main() -> None:
    for folder in ("_proc", "_docs"):  # the two renderers cannot use each other's pages
        shutil.rmtree(ROOT / folder, ignore_errors=True)
    if shutil.which("quarto"):  # without it, nbdev-docs would try to download and install it
        # Two Quarto processes can lock each other out of their shared cache.
        subprocess.run(["nbdev-docs", "--n-workers", "1"], cwd=ROOT, check=True)
    else:
        render_with_smalldocs()
    for files, request in NETWORK.items():
        for path in (ROOT / "_docs").rglob(files):
            path.write_text(re.sub(request, "", path.read_text(encoding="utf-8")), encoding="utf-8")
    print(f"Site: {Path('_docs', 'index.html')}")


if __name__ == "__main__":
    main()
