import csv
from html.parser import HTMLParser

import numpy as np
import pytest

from eegzoo.evaluation import benchmark
from eegzoo.evaluation.benchmarking.csv_files import as_text
from tests.evaluation.made import small


@pytest.mark.parametrize(
    ("name", "safe"),
    [("=1+1", "'=1+1"), (" @a", "' @a"), ("-2", "'-2"), ("a;+b", "a;'+b"), ("csp-lda:n=1", "csp-lda:n=1")],
)
def test_formulas_become_text(name, safe):
    assert as_text(name) == safe


def test_names_from_files_stay_text_and_the_page_is_self_contained(tmp_path):
    classes, subjects = ["<script>x</script>", r"$\oops$ & é"], ["=1+1", '"><b>']
    trials = small(12, subjects=2)
    trials = trials.replace(
        classes=classes, subject=np.repeat(subjects, 12), channels=["<i>", *trials.channels[1:]]
    )
    benchmark(trials, ["csp-lda"], protocol="loso", out=tmp_path, progress=False)

    tags, links, words = set(), [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for name, value in attributes if name in ("src", "href"))

        def handle_data(self, data):
            words.append(data)

    Page().feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert tags.isdisjoint({"script", "b", "i", "link"})
    assert all(name in "".join(words) for name in [*classes, *subjects, "<i>"])
    assert [link[:22] for link in links] == ["data:image/png;base64,"] * 3
    with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
        assert {row["subject"] for row in csv.DictReader(file)} == {"'=1+1", '"><b>'}
