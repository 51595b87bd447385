"""The habits that keep the source easy to follow."""

import ast
import re
from collections import defaultdict

import networkx as nx

import persuasion_dsl
from support import ROOT

FILES = [*(ROOT / "persuasion_dsl").rglob("*.py"), *(ROOT / "solvers").rglob("*.py")]
PARAMETERS = re.compile("(RAREST_STATE|FORGOTTEN) = ")
LAYERS = [
    "display",
    "language",
    "policies",
    "problems",
    "verification",
    "formulations",
    "offline",
    "derivation",
    "online",
    "experiments",
    "views",
    "audit",
    "cli",
]


def module_name(file):
    parts = (
        file.relative_to(ROOT / "solvers" if "solvers" in file.parts[len(ROOT.parts) :] else ROOT).with_suffix("").parts
    )
    return ".".join(parts).removesuffix(".__init__")


TREES = {module_name(file): (file, ast.parse(file.read_text())) for file in FILES}


def imports(module):
    """The project's modules that this one imports anywhere, even inside a function or only for types."""
    file, tree = TREES[module]
    package = module.split(".")[: None if file.name == "__init__.py" else -1]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            base = ".".join(
                [*(package[: len(package) - node.level + 1] if node.level else []), *filter(None, [node.module])]
            )
            found = {f"{base}.{alias.name}" if f"{base}.{alias.name}" in TREES else base for alias in node.names}
            yield from found & TREES.keys()


# The top package lists the public names, and imports each on first use.
GRAPH = nx.DiGraph((module, other) for module in TREES if module != "persuasion_dsl" for other in imports(module))


def layer(module):
    parts = module.split(".")
    return -1 if parts[0] == "persuasion_solvers" or len(parts) == 1 else LAYERS.index(parts[1])


def test_imports_point_one_way():
    upward = [edge for edge in GRAPH.edges if "__main__" not in edge[0] and layer(edge[1]) > layer(edge[0])]
    assert upward == []
    assert not [file for file in (ROOT / "solvers").rglob("*.py") if "persuasion_dsl" in file.read_text()]


def test_no_imports_form_a_circle():
    assert [circle for circle in nx.strongly_connected_components(GRAPH) if len(circle) > 1] == []


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module, (_, tree) in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(module)
    # The verifier has its own code for that same idea.
    assert {name for name, modules in homes.items() if len(modules) > 1} <= {"Channel"}


def test_tolerances_are_named_in_one_place():
    """A model's threshold or a solver's regularisation is a named constant, and a migration repeats old numbers."""
    exempt = re.compile(r"tolerances$|backends\.(highs|interior)$|old_barrier$")
    found = [
        (module, node.lineno)
        for module, (file, tree) in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, float) and 0 < node.value <= 1e-4
        if not exempt.search(module) and not PARAMETERS.match(file.read_text().splitlines()[node.lineno - 1])
    ]
    assert found == []


def test_no_test_module_imports_another():
    assert not [
        file for file in (ROOT / "tests").rglob("*.py") if re.search(r"(?m)^\s*(from|import) test_", file.read_text())
    ]


def test_the_citation_has_the_version():
    assert f"\nversion: {persuasion_dsl.__version__}\n" in (ROOT / "CITATION.cff").read_text()
