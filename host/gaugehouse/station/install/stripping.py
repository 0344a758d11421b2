"""Takes out of a module's tree what a board never needs, and writes it back on its own lines."""

import ast
from collections.abc import Iterator

_FOR_TYPING = "TYPE_CHECKING"


class _Stripper(ast.NodeTransformer):
    """Drops docstrings and types, and spells f-strings as MicroPython's compiler would."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == _FOR_TYPING else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and self.generic_visit(
            ast.copy_location(ast.Assign([node.target], node.value), node)
        )

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        node.annotation = None
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        is_const = isinstance(node.func, ast.Name) and node.func.id == "const"
        return self.visit(node.args[0]) if is_const else self.generic_visit(node)

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        # Python 3.12 may write one back with quotes that MicroPython cannot read.
        template, values = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                conversion = "" if part.conversion < 0 else "!" + chr(part.conversion)
                pieces = getattr(part.format_spec, "values", ())
                spec = "".join(":" + ast.literal_eval(piece) for piece in pieces)
                template += "{" + conversion + spec + "}"
                values.append(self.visit(part.value))
            else:
                template += ast.literal_eval(part).replace("{", "{{").replace("}", "}}")
        return ast.Call(ast.Attribute(ast.Constant(template), "format", ast.Load()), values, [])


def stripped(source: str) -> ast.Module:
    tree: ast.Module = _Stripper().visit(ast.parse(source))
    tree.body = [
        node for node in tree.body if ast.unparse(_filled(node)) != f"{_FOR_TYPING} = False"
    ]
    return tree


def _filled(tree: ast.AST) -> ast.AST:
    """Give `pass` to each block that has lost all of its statements."""
    for node in ast.walk(tree):
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body.append(ast.copy_location(ast.Pass(), node))  # type: ignore[attr-defined]
    return tree


def _statements(tree: ast.AST) -> Iterator[ast.stmt]:
    for child in ast.iter_child_nodes(tree):
        if isinstance(child, ast.stmt):
            yield child
        yield from _statements(child)


def as_source(tree: ast.Module) -> str:
    """Each statement starts on the line that it came from, so a crash names the right one."""
    text = "\n".join(filter(None, ast.unparse(_filled(tree)).split("\n")))
    pairs = zip(_statements(ast.parse(text)), _statements(tree), strict=True)
    wanted = {written.lineno: original.lineno for written, original in pairs}
    lines: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        lines += [""] * (wanted.get(number, 0) - 1 - len(lines)) + [line]
    return "\n".join(lines) + "\n"
