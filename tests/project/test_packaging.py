import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT


def test_the_wheel_works_outside_the_checkout(tmp_path):
    ignored = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, tmp_path / "checkout", ignore=ignored)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, tmp_path / "checkout"],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"persuasion_dsl/py.typed", "persuasion_solvers/py.typed", "persuasion_dsl/language/schema.json"} <= set(
            wheel.namelist()
        )
        sources = [
            *(ROOT / "persuasion_dsl").rglob("*.py"),
            *(ROOT / "solvers").rglob("*.py"),
            *(ROOT / "models").glob("*.py"),
        ]
        assert sum(name.endswith(".py") for name in wheel.namelist()) == len(sources)
        wheel.extractall(tmp_path / "site")
    (tmp_path / "solvers.py").write_text("raise SystemExit('the user has a solvers.py')")
    script = (
        "import persuasion_dsl as p, persuasion_solvers as s\n"
        "print(p.__file__, s.__file__, p.load('village')._source.file, "
        "p.solve(p.load('prosecutor')).value, p.learn(p.load('shoppers'), 'full', rounds=3).rounds)"
    )
    for folder, home in (
        (tmp_path, "site"),
        (tmp_path / "checkout", "checkout"),
    ):  # The second shadows the installed copy.
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        out = subprocess.run(
            [sys.executable, "-c", script], cwd=folder, env=environment, check=True, capture_output=True, text=True
        ).stdout
        package, solvers, model, value, rounds = out.split()
        assert package.startswith(str(tmp_path / home)) and model.startswith(str(tmp_path / home))
        assert solvers.startswith(str(tmp_path / "site")) and (round(float(value), 9), rounds) == (0.6, "3")
