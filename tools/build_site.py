"""Builds the site into `_docs` with Quarto, and checks its links. With `--if-possible`, no Quarto is no failure."""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from nbdev.serve import proc_nbs

ROOT = Path(__file__).parents[1]
SITE = ROOT / "_docs"
QUARTO_VERSION = "1.9"
# What Quarto asks of the network, and no page needs: the loaders of notebook widgets, and a typeface.
NETWORK = {
    "*.html": r"""<(link|script)[^>]*"https://cdn[^>]*>(</script>)?|<script[^>]*>define\('jquery'.*?</script>""",
    "*.css": r'@import ?(url\(https:[^)]*\)|"https:[^"]*");',
}
# The pages that belong to each link of the navigation bar. Quarto marks its first link on all that share a sidebar.
SECTIONS = {
    "data.html": r"(?!index|CHANGELOG)\w+.html|.*/(lab|differences).html",
    "guide/benchmark.html": "(guide|findings)/(benchmark|controllers|tutorial|extending|houses|estimates).html",
    "guide/assessing.html": "(guide|findings)/(assessing|your_data|operating_day|assessments|events).html",
    "guide/reference.html": "guide/(reference|python|glossary|development).*|findings/speed.html|CHANGELOG.html",
}


def succeeds(*command: str) -> bool:
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


def find_quarto() -> list[str] | None:
    "The command that runs Quarto. If there is none, Quarto is installed into this virtual environment."
    if succeeds("quarto", "--version"):
        return ["quarto"]
    folder = str(Path(sys.prefix, "quarto"))
    from_conda = ["micromamba", "run", "-p", folder, "quarto"]
    if succeeds(*from_conda, "--version"):
        return from_conda
    if succeeds("micromamba", "create", "-y", "-p", folder, "-c", "conda-forge", f"quarto={QUARTO_VERSION}"):
        return from_conda
    if succeeds(sys.executable, "-m", "pip", "install", f"quarto-cli~={QUARTO_VERSION}.0"):
        return [str(Path(sys.executable).with_name("quarto"))]
    return None


def render(quarto: list[str]) -> None:
    for folder in (ROOT / "_proc", SITE):
        shutil.rmtree(folder, ignore_errors=True)
    pages = proc_nbs(str(ROOT / "nbs"), force=True)
    for name in ("_quarto.yml", "CHANGELOG.md"):
        (pages / name).unlink()  # in a checkout without symbolic links, this holds only the link's path
        shutil.copy(ROOT / name, pages)
    subprocess.run([*quarto, "render", "--quiet"], cwd=pages, check=True)
    shutil.move(pages / SITE.name, SITE)
    for files, request in NETWORK.items():
        for path in SITE.rglob(files):
            path.write_text(re.sub(request, "", path.read_text(encoding="utf-8")), encoding="utf-8")


def mark_sections() -> None:
    "Mark, in each page's navigation bar, the section that it belongs to."
    for page in SITE.rglob("*.html"):
        name = page.relative_to(SITE).as_posix()
        text = re.sub(r'"nav-link active"( href="[^"]*") aria-current="page"', r'"nav-link"\1', page.read_text("utf-8"))
        for link in (link for link, pages in SECTIONS.items() if re.fullmatch(pages, name)):
            text = re.sub(rf'"nav-link"( href="[./]*{link}")', r'"nav-link active"\1 aria-current="true"', text)
        page.write_text(text, encoding="utf-8")


def rank_names_first() -> None:
    "The search counts a match in a page's title, so each glossary or reference entry gets its name as a title."
    index = SITE / "search.json"
    entries = json.loads(index.read_text(encoding="utf-8"))
    for entry in entries:
        if not entry["href"].startswith(("guide/python", "guide/glossary")):
            continue
        if not entry["section"]:
            entry["text"] = ""  # any match in a page's opening would be listed above all its entries
            continue
        entry["title"] = entry["section"]
        if full_name := re.search(r"^ccrl_dr\.[\w.]+", entry["text"], re.MULTILINE):
            entry["section"] = full_name[0]
    index.write_text(json.dumps(entries), encoding="utf-8")


@cache
def anchors_in(page: Path) -> set[str]:
    return set(re.findall(r'\bid="([^"]*)"', page.read_text(encoding="utf-8")))


def broken_links() -> Iterator[str]:
    "The links and pictures that lead to no file of the site, or to no place in it."
    for page in SITE.rglob("*.html"):
        for link in re.findall(r'<(?:a|img|link|script)\b[^>]*?\s(?:href|src)="([^"]*)"', page.read_text("utf-8")):
            parts = urlsplit(link)
            if parts.scheme:
                continue
            target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
            if not target.exists() or (parts.fragment and unquote(parts.fragment) not in anchors_in(target)):
                yield f"{page.relative_to(SITE)}: {link}"


def main() -> None:
    quarto = find_quarto()
    if quarto is None:
        print("Skipped the site: Quarto is not installed, and could not be fetched. See https://quarto.org.")
        sys.exit("--if-possible" not in sys.argv)
    render(quarto)
    mark_sections()
    rank_names_first()
    if broken := list(broken_links()):
        sys.exit("\n".join(["These links are broken:", *broken]))
    print(f"Site: {Path(SITE.name, 'index.html')}")


if __name__ == "__main__":
    main()
