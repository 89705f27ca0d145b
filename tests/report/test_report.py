import csv
from html.parser import HTMLParser

import numpy as np
import pytest

from eegzoo.errors import InputError
from eegzoo.evaluation import benchmark, score
from eegzoo.report import plot_confusion, plot_learning_curves, plot_roc
from eegzoo.report.tables import as_text
from tests.evaluation.made import small

SCORES = score(
    [0, 0, 0, 1], [[0.9, 0.1], [0.4, 0.6], [0.2, 0.8], [0.3, 0.7]], ["left", "right"], simulated=True
)


def test_the_confusion_matrix_has_true_classes_down_the_rows():
    (axes,) = plot_confusion(SCORES).axes
    cells = {text.get_position(): text.get_text() for text in axes.texts}
    assert cells == {(0, 0): "1\n33%", (1, 0): "2\n67%", (0, 1): "0\n0%", (1, 1): "1\n100%"}
    assert axes.get_ylabel() == "True class"
    assert "simulated" in axes.get_title()


def test_the_roc_curve_encloses_the_reported_area():
    false, true = plot_roc(SCORES).axes[0].lines[0].get_data()
    assert np.trapezoid(true, false) == pytest.approx(SCORES.roc_auc)
    with pytest.raises(InputError, match="two classes"):
        plot_roc(score([0], [[1, 0]], ["left", "right"]))
    with pytest.raises(InputError, match="Expected Scores"):
        plot_roc(np.eye(2))


def test_learning_curves():
    figure = plot_learning_curves({"loss": [2, 1], "val_loss": [3, 2], "accuracy": [0.5, 0.7]})
    drawn = [[list(line.get_ydata()) for line in axes.lines] for axes in figure.axes]
    assert drawn == [[[2, 1], [3, 2]], [[0.5, 0.7]]]
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="no learning curves"):
        plot_learning_curves(object())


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
