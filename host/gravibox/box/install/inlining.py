"""Inlines the core's fixed-point operations, and evaluates its constants, for the board.

On the board a call costs as much as a multiplication, and every name stays in the heap. With
inlining, the source can read like the papers while the board runs bare integer arithmetic.
"""

import ast
import copy
import inspect

from gravicore import fixed

# These can be inlined: each is one expression that uses each argument once.
_OPERATIONS = ("mul", "div", "mul_div", "as_fixed", "floor", "total", "excess")
_EVALUATED = ("parse", "coefficient", "polynomial")
_MOST_UNROLLED_TERMS = 3
_DEFINITIONS = {
    node.name: node
    for node in ast.parse(inspect.getsource(fixed)).body
    if isinstance(node, ast.FunctionDef)
}
_CONSTANTS = {name: value for name, value in vars(fixed).items() if type(value) is int}


def inlined(source: str) -> str:
    module = ast.parse(source)
    imports = [
        node
        for node in module.body
        if isinstance(node, ast.ImportFrom) and node.module == fixed.__name__
    ]
    if not imports:
        return source
    writer = _Writer({each.name for node in imports for each in node.names if not each.asname})
    module.body = [node for node in map(writer.visit, module.body) if not writer.absorbs(node)]
    module = writer.visit(module)  # a function may use a constant that stands below it
    used = {node.id for node in ast.walk(module) if isinstance(node, ast.Name)}
    for node in imports:
        node.names = [each for each in node.names if (each.asname or each.name) in used]
        if not node.names:
            module.body.remove(node)
    return ast.unparse(module)


class _Substitution(ast.NodeTransformer):
    def __init__(self, known: dict[str, ast.expr]) -> None:
        self.known = known

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self.known.get(node.id, node)


class _Writer(_Substitution):
    def __init__(self, imported: set[str]) -> None:
        super().__init__({name: _literal(_CONSTANTS[name]) for name in imported & {*_CONSTANTS}})
        self._imported = imported

    def absorbs(self, statement: ast.stmt) -> bool:
        """Note a private constant for inlining. Return whether its statement can be dropped."""
        match statement:
            case ast.Assign([ast.Name(name)], value):
                pairs = {name: value}
            case ast.Assign([ast.Tuple(names)], ast.Tuple(values)):
                pairs = dict(zip(map(ast.unparse, names), values, strict=True))
            case _:
                return False
        if all(name[0] == "_" and name.isupper() and _is_literal(x) for name, x in pairs.items()):
            self.known |= pairs
        return pairs.keys() <= self.known.keys()

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        match node:
            case ast.BinOp(ast.Constant(int()), _, ast.Constant(int())):
                return _literal(eval(ast.unparse(node)))
            case ast.BinOp(left, ast.FloorDiv(), ast.Constant(int(by))) if by.bit_count() == 1:
                return ast.BinOp(left, ast.RShift(), ast.Constant(by.bit_length() - 1))
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        name = ast.unparse(node.func)
        if name not in self._imported:
            return node
        if name in _OPERATIONS:
            return _written_out(_DEFINITIONS[name], node.args)
        if name in _EVALUATED and all(
            map(_is_literal, node.args + [x.value for x in node.keywords])
        ):
            return _literal(eval(ast.unparse(node), dict(vars(fixed))))
        if name == "horner" and _is_literal(node.args[0]):
            shift, terms = ast.literal_eval(node.args[0])
            text, x = str(terms[0]), ast.unparse(node.args[1])
            if len(terms) == 2 or (len(terms) <= _MOST_UNROLLED_TERMS and x.isidentifier()):
                for term in terms[1:]:
                    text = f"(({text}) * ({x}) >> {shift})" + (f" + {term}" if term else "")
                return ast.parse(text, mode="eval").body
        return node


def _written_out(definition: ast.FunctionDef, arguments: list[ast.expr]) -> ast.expr:
    [expression] = [x.value for x in definition.body if isinstance(x, ast.Return) and x.value]
    known = dict(zip((each.arg for each in definition.args.args), arguments, strict=True))
    known["BITS"] = _literal(_CONSTANTS["BITS"])
    return _Substitution(known).visit(copy.deepcopy(expression))


def _literal(value: int | tuple[int, tuple[int, ...]]) -> ast.expr:
    return ast.parse(repr(value), mode="eval").body


def _is_literal(node: ast.expr) -> bool:
    return all(
        isinstance(each, ast.Constant | ast.Tuple | ast.UnaryOp | ast.USub | ast.Load)
        for each in ast.walk(node)
    )
