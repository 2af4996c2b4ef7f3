import ast
from graphlib import TopologicalSorter
from pathlib import Path

import esnrun

# A package may import those in the rows below its own.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"api", "forecasting", "sklearn"},
    {"runner", "report"},
    {"config"},
    {"metrics", "saved"},
    {"experiment"},
    {"tasks"},
    {"trainers"},
    {"network", "data", "store", "linalg", "optimizers"},
    {"plugin"},
    {"kernels"},
    {"activity", "threads", "settings", "streams", "shipped", "text", "limits", "errors"}
    | {"memo", "source_hash", "traits"},
]


def test_imports_run_one_way():
    level = {name: row for row, names in enumerate(LAYERS) for name in names}
    package, upward = Path(esnrun.__file__).parent, []
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "esnrun":
                names = node.module.split(".")[1:2] or [alias.name for alias in node.names if alias.name in level]
                upward += [(str(path), name) for name in names if name != own and level[name] <= level[own]]
    assert not upward


def test_only_the_network_and_trainers_with_a_kernel_of_their_own_know_the_kernels():
    package = Path(esnrun.__file__).parent
    paths = [
        path
        for layer in ("tasks", "metrics", "saved", "trainers", "config", "report")
        for path in (package / layer).rglob("*.py")
    ]
    knowing = {path.stem for path in paths if "esnrun.kernels" in path.read_text("utf-8")}
    assert knowing == {"online", "rls", "lms", "bpdc", "tuned_reservoir", "weight_variants", "weight_gradient"}


def test_no_modules_import_each_other():
    """Imports inside functions and under TYPE_CHECKING count too."""
    package = Path(esnrun.__file__).parent
    paths = {".".join(path.relative_to(package.parent).with_suffix("").parts): path for path in package.rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items() if name != "esnrun.__init__"}
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                submodules = [f"{node.module}.{alias.name}" for alias in node.names]
                graph[name] |= {module if module in paths else node.module for module in submodules} & paths.keys()
    assert len(list(TopologicalSorter(graph).static_order())) == len(paths)  # a circle raises CycleError
