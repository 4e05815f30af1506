"""The notebooks run as a reader would run them: in order, in their own folder."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import vegcal

PROJECT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((PROJECT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that the third notebook finds the second's fit."""
    root = tmp_path_factory.mktemp("project")
    shutil.copytree(PROJECT / "sample_imagery", root / "sample_imagery")
    (root / "notebooks").mkdir()
    return root / "notebooks"


@each_notebook
def test_is_stored_without_outputs_and_keeps_to_the_public_api(path):
    cells = code_cells(nbformat.read(path, as_version=4))
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    code = "\n".join(cell.source for cell in cells)
    assert "from vegcal" not in code
    assert set(re.findall(r"vegcal\.(\w+)", code)) <= set(vegcal.__all__)


@each_notebook
def test_runs_and_draws(path, folder, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert any("image/png" in output.get("data", ()) for output in outputs)
