"""A machine's arithmetic for kernels that run as Python: integers wrap at 64 bits, and x / 0 is no error.

As pytest does with `assert`, this reads a file's source again and puts a call around these operators.
Names and line numbers stay, so that debuggers and tracebacks show the source as it is.
"""

import ast
import functools
import linecache
import math
from collections.abc import Iterator
from types import CodeType
from typing import Any

_HALF = 1 << 63


def int64(value: Any) -> Any:
    if type(value) is not int or -_HALF <= value < _HALF:
        return value
    return (value + _HALF) % (2 * _HALF) - _HALF


# What rewritten code calls, by the name of the operator's node.
OPERATORS = {
    "__int64__": int64,
    "__Div__": lambda a, b: a / b if b else a * math.inf,
    "__FloorDiv__": lambda a, b: a // b if b else 0,
    "__Mod__": lambda a, b: a % b if b else 0,
}


class _Rewriter(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        name = f"__{type(node.op).__name__}__"
        if name in OPERATORS:
            return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), [node.left, node.right], []), node)
        if isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.LShift):
            return ast.copy_location(ast.Call(ast.Name("__int64__", ast.Load()), [node], []), node)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not isinstance(node.target, ast.Name):
            return self.generic_visit(node)  # arrays and records wrap what they are given
        value = ast.copy_location(ast.BinOp(ast.Name(node.target.id, ast.Load()), node.op, node.value), node)
        return ast.copy_location(ast.Assign([node.target], self.visit(value)), node)


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _codes_in(inner)


def _place(code: CodeType) -> tuple[Any, ...]:
    return code.co_qualname, code.co_firstlineno, code.co_freevars, code.co_argcount


@functools.cache
def _rewritten_file(name: str, source: str) -> dict[tuple[Any, ...], CodeType]:
    tree = ast.fix_missing_locations(_Rewriter().visit(ast.parse(source)))
    return {_place(code): code for code in _codes_in(compile(tree, name, "exec"))}


def rewritten(code: CodeType) -> CodeType:
    """The code with `OPERATORS` in it, or as it is if its source is not at hand."""
    source = "".join(linecache.getlines(code.co_filename))
    return _rewritten_file(code.co_filename, source).get(_place(code), code)
