import ast
from pathlib import Path

from branchsim import pages, report


def test_what_shows_a_page_reads_only_the_declared_parts_of_a_result():
    files = [file for part in (pages, report) for file in Path(part.__file__).parent.glob("*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    names = {node.attr for node in attributes if ast.unparse(node.value) != "self"}
    private = {name for name in names if name.startswith("_") and not name.endswith("__")}
    assert private == {"_kind", "_hold"}
