"""Folds a module's private constants before it is compiled for the board.

MicroPython keeps every name that it has loaded, and a slot for every global. `const()` saves both,
but CPython runs the same files and lacks it, so it is added only here.
"""

import ast
import re

_PRIVATE_CONSTANT = re.compile(r"_[A-Z][A-Z0-9_]*|TYPE_CHECKING")
_SHOWN = re.compile(r"^[A-Z][a-zA-Z]|[ %/°³]|\d")  # a text for people, not a key or a name


def folded(source: str) -> str:
    module = ast.parse(source)
    names = [node for node in ast.walk(module) if isinstance(node, ast.Name)]
    body: list[ast.stmt] = []
    for statement in module.body:
        if isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING":
            continue
        pairs = _pairs(statement)
        if pairs and all(_can_fold(name, value, names) for name, value in pairs):
            for name, value in pairs:
                if name.id != "TYPE_CHECKING":
                    body += ast.parse(f"{name.id} = const({ast.unparse(value)})").body
        else:
            body.append(_unhexlified(statement))
    return "\n".join(map(ast.unparse, body)) + "\n"


def uninterned(source: str) -> str:
    """Store the short words for the display as bytes, which are freed with their module.

    MicroPython would intern a text of up to ten bytes, and keep it for good.
    """

    class Rewriter(ast.NodeTransformer):
        def visit_Constant(self, node: ast.Constant) -> ast.expr:
            text = node.value
            if isinstance(text, str) and 1 < len(text.encode()) <= 10 and _SHOWN.search(text):
                return ast.parse(f"{text.encode()!r}.decode()", mode="eval").body
            return node

    return ast.unparse(Rewriter().visit(ast.parse(source)))


def _unhexlified(statement: ast.stmt) -> ast.stmt:
    """Replace `unhexlify("…")` by its bytes, or the board would keep the digits as well."""
    match statement:
        case ast.Assign(_, ast.Call(ast.Name("unhexlify"), [ast.Constant(str() as digits)])):
            statement.value = ast.Constant(bytes.fromhex(digits))
    return statement


def _pairs(statement: ast.stmt) -> list[tuple[ast.Name, ast.expr]]:
    """The names and values of `A = 1` or `A, B = 1, 2`."""
    match statement:
        case ast.Assign([ast.Name() as name], value):
            return [(name, value)]
        case ast.Assign([ast.Tuple(names)], ast.Tuple(values)):
            pairs = zip(names, values, strict=True)
            found = [(name, value) for name, value in pairs if isinstance(name, ast.Name)]
            return found if len(found) == len(names) else []
    return []


def _can_fold(name: ast.Name, value: ast.expr, names: list[ast.Name]) -> bool:
    """Whether a name is a private literal, set once, and used only below its definition."""
    others = [each for each in names if each.id == name.id and each is not name]
    return (
        bool(_PRIVATE_CONSTANT.fullmatch(name.id))
        and _is_literal(value)
        and all(isinstance(each.ctx, ast.Load) and each.lineno > name.lineno for each in others)
    )


def _is_literal(value: ast.expr) -> bool:
    if isinstance(value, ast.Tuple):
        return all(map(_is_literal, value.elts))
    return isinstance(value.operand if isinstance(value, ast.UnaryOp) else value, ast.Constant)
