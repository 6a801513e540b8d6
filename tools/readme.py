"""Writes `README.md` and its figures from the prose and the stored outputs of `nbs/index.ipynb`."""

import base64
import json
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]


def parts(cell: dict[str, Any], picture_names: Iterator[str]) -> Iterator[str]:
    "The Markdown that a cell contributes. A picture is written under the next of the `picture_names`."
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        yield source
    for output in cell.get("outputs", []):
        data = output["data"]
        if "image/png" in data:
            name = next(picture_names)
            (ROOT / "nbs" / name).write_bytes(base64.b64decode("".join(data["image/png"])))
            words = dict(re.findall(r'#\| fig-(\w+): "(.*)"', source))
            yield f"![{words['alt']}]({name})\n\n*{words['cap']}*"
        else:
            yield "".join(data["text/markdown"])


def main() -> None:
    cells = json.loads((ROOT / "nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]
    picture_names = (f"images/readme-{number}.png" for number in count(1))
    text = "\n\n".join(part.strip() for cell in cells for part in parts(cell, picture_names))
    text = re.sub(r"\]\((?!https?:|#)", "](nbs/", text)
    note = "<!-- Made from nbs/index.ipynb by `make export`. -->"
    (ROOT / "README.md").write_text(f"{text}\n\n{note}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
