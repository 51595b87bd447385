"""The tour runs in a real kernel, and shows what its text says."""

import json
import sys

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

from support import ROOT

RESULTS = """
import json
print(json.dumps({
    "given": sorted(frame.query("state == 'innocent'")["given"]),
    "values": list(priors.to_frame()["value"]),
    "lines": [len(left.lines), len(right.lines)],
    "regret": {name: run.regret for name, run in runs.items()},
}))
"""


def own_kernel(folder):
    """This interpreter, whatever kernels and profiles are installed."""
    spec = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": "tour",
        "language": "python",
        "env": {"IPYTHONDIR": str(folder / "ipython")},
    }
    (folder / "tour").mkdir()
    (folder / "tour" / "kernel.json").write_text(json.dumps(spec))
    return AsyncKernelManager(kernel_name="tour", kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(folder)]))


def test_the_tour(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "examples" / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell(RESULTS))
    client = NotebookClient(notebook, km=own_kernel(tmp_path), timeout=120)
    client.execute(cwd=str(tmp_path), cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.data for output in outputs if "data" in output]
    tables = [data["text/html"] for data in shown if "text/html" in data]
    assert len(tables) == 4 and all("<table" in table for table in tables)
    assert "innocent" in tables[0] and "3/7" in tables[1]
    assert sum("image/png" in data for data in shown) == 2

    *printed, results = "".join(output.text for output in outputs if output.get("name") == "stdout").splitlines()
    assert printed == ["Chance of a conviction: 3/5", "Proved optimal: True"]
    results = json.loads(results)
    assert results["given"] == pytest.approx([3 / 7, 4 / 7])
    assert results["values"] == pytest.approx([0.2, 0.4, 0.6, 0.8, 1, 1, 1])
    assert min(results["lines"]) >= 2
    assert results["regret"]["thompson"] < results["regret"]["silence"] / 4
