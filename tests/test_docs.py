import re
from pathlib import Path

import pytest

from benchmarks.tables import compared, filled
from eegzoo.presets.catalogue import read_comparison
from tests.cli.run import run_cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    assert filled(read(page)) == read(page), "run python -m benchmarks.tables"
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", read(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_first_example_of_the_readme(real_data, capsys):
    code = re.search(r"```python\n(.*?)```", read(PAGES[0]), re.DOTALL)[1]
    assert "like=model" in code
    exec(code.replace("like=model", f"like=model, path={str(real_data / 'physionet')!r}"), {})
    assert "on 15 trials" in capsys.readouterr().out


def test_the_examples_of_working_in_keras(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", read(ROOT / "docs" / "keras.md"), re.DOTALL)), names)
    shapes = [names[model](names["trials"].x).shape[1] for model in ("features", "three", "deeper", "whole")]
    assert shapes == [320, 3, 2, 2]
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 4


def test_the_example_of_your_own_cap(capsys):
    exec(re.search(r"```python\n(.*?)```", read(ROOT / "docs" / "your-cap.md"), re.DOTALL)[1], {})
    assert "Above chance" in capsys.readouterr().out


def test_the_examples_of_following_a_person(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", read(ROOT / "docs" / "following.md"), re.DOTALL)), names
    )
    assert capsys.readouterr().out.count("Above chance") == 2
    assert names["tomorrow"].n_learnt == 30


def test_the_shipped_comparison_is_current_and_the_list_shows_it():
    assert read_comparison() == compared(), "run python -m benchmarks.tables"
    line = next(line for line in run_cli("list").out.splitlines() if line.startswith("basenet-stieger"))
    assert f"{compared()['presets']['basenet-stieger']['2b, labels']:.1%}" in line
