"""The tests run against the installed package, each in a folder of its own."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ENTSOE_API_URL", "none")
    monkeypatch.setenv("ENERGY_CHARTS_API_URL", "none")
    return tmp_path
