"""The saved notebooks, which the site shows as they are. ``make test-notebooks`` runs them."""

import json
import re

import pytest

from tests.helpers import ROOT

NOTEBOOKS = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))["cells"]
    for path in sorted(ROOT.glob("notebooks/*.ipynb"))
}
ON_REAL_DATA = [name for name in NOTEBOOKS if "synthetic" not in name]


def numbers(text):
    return [float(each) for each in re.findall(r"\d+(?:\.\d+)?", text.replace(",", ""))]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_saved_with_its_outputs_and_no_warning(name):
    code = [cell for cell in NOTEBOOKS[name] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    kinds = {each.get("name", each["output_type"]) for cell in code for each in cell["outputs"]}
    assert not kinds & {"error", "stderr"}


@pytest.mark.parametrize("name", ON_REAL_DATA)
def test_each_figure_to_publish_stands_earlier_in_its_notebook(name):
    *cells, last = NOTEBOOKS[name]
    _, sentence = "".join(last["source"]).split("## To publish")
    shown = {95.0}  # The default confidence level.
    for cell in cells:
        texts = [each.get("data", {}).get("text/plain", []) for each in cell.get("outputs", [])]
        for text in [cell["source"], *texts]:
            shown.update(numbers("".join(text)))
    in_percent = {round(100 * each, 6) for each in shown}
    assert numbers(sentence)
    assert set(numbers(sentence)) <= shown | in_percent
