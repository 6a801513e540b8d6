"""Prints the package's requirements, each pinned to the lowest version that `settings.ini` allows."""

import re
from configparser import ConfigParser
from pathlib import Path

settings = ConfigParser()
settings.read(Path(__file__).parents[1] / "settings.ini", encoding="utf-8")
for requirement in settings["package"]["requirements"].split():
    print(re.sub(r">=([\d.]+).*", r"==\1", requirement))
