"""Hands the package's requirements and entry points from `settings.ini` to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

config = ConfigParser()
config.read_string(Path(__file__).with_name("settings.ini").read_text(encoding="utf-8"))
package = config["package"]


def lines(value: str) -> list[str]:
    return value.strip().splitlines()


setup(
    python_requires=package["python_requires"],
    packages=find_packages(include=["ccrl_dr*"]),
    package_data={"ccrl_dr": lines(package["package_data"])},
    install_requires=lines(package["requirements"]),
    extras_require={name: lines(value) for name, value in config["extras"].items()},
    entry_points={"console_scripts": lines(package["console_scripts"])},
)
