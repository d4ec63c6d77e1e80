"""Fails if files import each other in a circle, even for types, or if one layer uses another's
private names. The order of the layers is checked by import-linter; see pyproject.toml."""

import ast
import graphlib
import sys
from pathlib import Path


def read_modules(package):
    modules = {}
    for path in sorted(package.rglob("*.py")):
        parts = path.relative_to(package.parent).with_suffix("").parts
        name = ".".join(parts).removesuffix(".__init__")
        modules[name] = ast.parse(path.read_text(encoding="utf-8"))
    return modules


def imports(tree, modules):
    """Each module of the package that is imported anywhere in a file, with the name taken."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name in modules)
        elif isinstance(node, ast.ImportFrom) and node.module in modules:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield (inner, "") if inner in modules else (node.module, alias.name)


def circles(modules):
    graph = {name: {found for found, _ in imports(tree, modules)} for name, tree in modules.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield "a circle of imports: " + " > ".join(reversed(error.args[1]))


def layer(module):
    return ".".join(module.split(".")[:2])


def is_private(name):
    """Named tuples have public members that start with an underscore."""
    return name.startswith("_") and not name.endswith("__") and name not in ("_replace", "_asdict")


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            is_own = isinstance(node, ast.Name) or ast.unparse(node.value) == "self"
            yield from [getattr(node, "id", None) or node.attr] * is_own


def trespasses(modules):
    """A private attribute belongs to the layers that define one of that name."""
    owners = {}
    for module, tree in modules.items():
        for name in defined_names(tree):
            owners.setdefault(name, set()).add(layer(module))
    for module, tree in modules.items():
        for source, name in imports(tree, modules):
            if is_private(name) and layer(source) != layer(module):
                yield f"{module} imports {name} from {source}"
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and is_private(node.attr):
                homes = owners.get(node.attr, {layer(module)})  # if none, it is a library's
                if layer(module) not in homes:
                    yield f"{module}, line {node.lineno}, uses {node.attr} of {min(homes)}"


def faults(package):
    modules = read_modules(package)
    return [*circles(modules), *trespasses(modules)]


if __name__ == "__main__":
    found = faults(Path(__file__).resolve().parents[1] / "wdsmoo")
    print("\n".join(found) or "No circles of imports, and no private names across layers.")
    sys.exit(bool(found))
