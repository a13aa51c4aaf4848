"""Hand the dependencies and extras in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

settings = ConfigParser(default_section="unused")
settings.read(Path(__file__).with_name("settings.ini"), encoding="utf-8")

setup(
    install_requires=settings["DEFAULT"]["requirements"].strip().splitlines(),
    extras_require={name: packages.split() for name, packages in settings["extras"].items()},
)
