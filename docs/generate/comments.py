"""The `#:` comments that describe fields in the source."""

import ast
import inspect
from functools import cache
from itertools import takewhile
from types import ModuleType


@cache
def comments_in(module: ModuleType) -> dict[str, dict[str, str]]:
    """The comment above each attribute of a class, or each key in `NAME = call(...)`."""
    source = inspect.getsource(module)
    lines = [line.strip() for line in source.splitlines()]

    def above(node: ast.stmt | ast.expr | ast.keyword) -> str:
        comment = takewhile(lambda line: line.startswith("#:"), reversed(lines[: node.lineno - 1]))
        return " ".join(line.removeprefix("#:").strip() for line in reversed(list(comment)))

    found = {}
    for node in ast.parse(source).body:
        match node:
            case ast.ClassDef(name=name):
                found[name] = {
                    ast.unparse(each.target).removeprefix("self."): above(each)
                    for each in ast.walk(node)
                    if isinstance(each, ast.AnnAssign) and above(each)
                }
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Call(args=[_, ast.Dict(keys)])):
                found[name] = {ast.literal_eval(key): above(key) for key in keys if key}
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Call(keywords=keywords)):
                found[name] = {each.arg: above(each) for each in keywords if each.arg}
    return found
