"""The notebooks in reports/ run as they stand."""

import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

REPORTS = Path(__file__).parents[1] / "reports"


def outputs(notebook, folder):
    """Run it in `folder`, over local sockets in a folder of their own and not over TCP."""
    with tempfile.TemporaryDirectory(dir="/tmp") as sockets:
        kernel = AsyncKernelManager(transport="ipc", ip=f"{sockets}/kernel")
        client = NotebookClient(notebook, kernel, resources={"metadata": {"path": str(folder)}})
        client.execute(cleanup_kc=True)
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


@pytest.mark.parametrize(
    ("name", "figures"), [("inspect-a-campaign", 8), ("validate-your-method", 1)]
)
def test_a_notebook_is_stored_clean_and_shows_its_verdicts_and_figures(name, figures, tmp_path):
    notebook = nbformat.read(REPORTS / f"{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    shown = outputs(notebook, tmp_path)
    assert [output.text for output in shown if output.get("name") == "stderr"] == []
    data = [output.get("data", {}) for output in shown]
    assert sum("image/svg+xml" in item for item in data) == figures
    page = "".join(item.get("text/html", "") for item in data)
    assert ">pass<" in page
    assert ">fail<" in page
