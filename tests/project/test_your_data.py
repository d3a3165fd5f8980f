"""Notebooks 09 and 11 on a reader's own files."""

import itertools
import json
import shlex
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from notebook_checks import ROOT, SECONDS, blemishes, code_cells, read

import rsrmlib as rs
from rsrmlib.cli import main
from rsrmlib.notebook import _render, _style
from rsrmlib.notebook._view import View

pytestmark = [pytest.mark.notebooks, pytest.mark.timeout(SECONDS + 30)]


@pytest.fixture
def prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return 100 * (1 + rs.industry_returns().iloc[-40:, :4]).cumprod()


def reproduce(name, **parameters):
    """Run a notebook into the folder "out", and return its outputs."""
    flags = [word for key, value in parameters.items() for word in ("-p", key, repr(value))]
    assert main(["reproduce", "--out", "out", *flags, name[:2]]) == 0
    notebook = read(f"out/notebooks/{name}.ipynb")
    if not _style._CJK_INSTALLED:  # a figure with Chinese names then rightly warns of the font
        for cell in (cell for cell in notebook.cells if "outputs" in cell):
            cell.outputs = [x for x in cell.outputs if _render._NO_FONT not in x.get("text", "")]
    assert blemishes(notebook) == []
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def shell_reports(outputs, files, capsys):
    """Run the commands that notebook 09 prints, and return their reports."""
    reports = []
    for text in (output.text for output in outputs if "rsrm optimize" in output.get("text", "")):
        words = shlex.split(text.replace("\\\n", "").replace("FILE", shlex.join(files)), True)
        capsys.readouterr()
        assert main([*words[1:], "--json"]) == 0
        reports.append(json.loads(capsys.readouterr().out))
    return reports


def test_odd_names_are_shown_as_they_are_and_the_shell_agrees(prices, capsys):
    prices.columns = ["=1+1", "<b>", "$a_$", "Bâle"]
    prices[::-1].to_csv("prices.csv", sep=";", decimal=",", encoding="utf-16")
    outputs = reproduce("09_your_data", path="prices.csv")

    tables = [output.get("data", {}).get("text/html", "") for output in outputs]
    named = [html for html in tables if "$a_$" in html]
    assert named
    assert all("&lt;b&gt;" in html and "mathjax_ignore" in html for html in named)
    assert "<b>" not in "".join(tables)
    table = pd.read_csv("out/sec09_contributions.csv")
    assert table["asset"].tolist() == ["'=1+1", "<b>", "$a_$", "Bâle"]

    free, _ = shell_reports(outputs, ["prices.csv"], capsys)
    assert list(free["weights"].values()) == pytest.approx(table["weight"].tolist(), abs=1e-6)


def test_a_mandate_on_several_files_is_kept_and_the_shell_agrees(prices, capsys):
    prices.columns = names = ["茅台", "S&P 500", "gold", "oil"]
    for name, column in prices.items():
        column.rename("收盘价").to_csv(f"{name}.csv", encoding="gbk")
    files = [f"{name}.csv" for name in names]
    current = {"茅台": -0.3, "S&P 500": 0.2, "oil": 0.1}
    outputs = reproduce(
        "09_your_data",
        path=files,
        encoding="gbk",
        budget=0,
        mandate_bounds=[-0.5, 0.5],
        sectors={"shares": names[:2]},
        sector_cap=-0.15,
        linear_limits=[[{"gold": 1, "oil": -2}, 0.05, None]],
        current=current,
        turnover_limit=0.4,
        leverage_limit=0.55,
    )

    z = pd.read_csv("out/sec09_mandate.csv", index_col="asset")["new"]
    traded = z.sub(pd.Series(current), fill_value=0).abs().sum()
    used = [abs(z.sum()), z[names[:2]].sum(), 2 * z["oil"] - z["gold"], traded, z.abs().sum()]
    assert np.all(np.array(used) <= np.array([0, -0.15, -0.05, 0.4, 0.55]) + 1e-6)
    assert any("no portfolio meets these limits" in output.get("text", "") for output in outputs)

    _, richest = shell_reports(outputs, files, capsys)
    best = pd.read_csv("out/sec09_most_return.csv").iloc[-1]
    assert richest["mean_return"] == pytest.approx(best["mean return"], abs=1e-7)
    assert richest["value"] == pytest.approx(best["risk"], abs=1e-6)


def test_the_walk_on_a_short_file_without_dates_finds_nothing_between_twins(prices):
    twins = pd.DataFrame(dict.fromkeys(["$a$", "<b>"], prices["NoDur"]))
    twins.to_csv("prices.csv", index=False)
    quick = {"window": 20, "hold": 5, "block": 1, "runs": 20, "radii": []}
    outputs = reproduce("11_does_robustness_pay", path="prices.csv", **quick)

    assert pd.read_csv("out/sec11_contest.csv")["difference"].abs().max() < 1e-9
    text = "".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    assert "cannot say whether robustness pays" in text
    assert "**differs**" not in text


def test_no_two_labels_of_the_frontier_overlap(monkeypatch):
    monkeypatch.setattr("rsrmlib.notebook.live", mock.Mock())
    code = {}
    with pd.option_context("display.html.use_mathjax", True):  # The notebook sets it.
        for cell in code_cells(ROOT / "notebooks" / "09_your_data.ipynb"):
            exec(cell.source, code)
            if "draw_frontier" in code:
                break
    for radius, family in itertools.product([0, 0.1, 0.8], code["families"]):
        view = View(None, 400)
        view.show(code["draw_frontier"](code["frontier"](radius, family)))
        texts = [text for text in view.figure().texts if text.get_text()]
        assert set(code["returns"]) <= {text.get_text() for text in texts}
        boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts]
        assert [
            (a, b) for (a, p), (b, q) in itertools.combinations(boxes, 2) if p.overlaps(q)
        ] == []
