"""Rewrites the firmware's modules so that they take less of a board's heap, and load sooner.

A board keeps every distinct name on its heap for good, and searches them all at each import.
So constants are written in place, packages are flattened, and what nothing uses is left out.
Globals, arguments and private members get numbers for names, which all modules share.
"""

import ast
import builtins
import importlib.util
from collections.abc import Iterator, Mapping, Sequence

from .stripping import as_source, stripped

_LONGEST_SHARED_TEXT = 10  # MicroPython keeps one copy of any text up to this long
_Constant = int | str | bytes


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    targets = statement.targets if isinstance(statement, ast.Assign) else []
    return [n.id for target in targets for n in ast.walk(target) if isinstance(n, ast.Name)]


class _Module:
    def __init__(self, name: str, source: str, flat_name: str) -> None:
        self.package = name.rpartition(".")[0]
        self.flat_name = flat_name
        self.tree = stripped(source)
        self.globals = {name for statement in self.tree.body for name in _defined(statement)}
        # By its own name for each: what it imports of another module, or with None all of it.
        self.imports: dict[str, tuple[_Module, str | None]] = {}
        self.constants: dict[str, _Constant] | None = None
        self.is_open = False  # it is passed about whole, so its public names must stay
        self.numbers: dict[str, str] = {}

    def nodes(self) -> Iterator[ast.AST]:
        return ast.walk(self.tree)

    def member(self, node: ast.AST) -> "tuple[_Module, str] | None":
        """Return the module and the name of `module.name`."""
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            other, name = self.imports.get(node.value.id, (self, ""))
            if name is None and node.attr in other.globals:
                return other, node.attr
        return None

    def loaded(self) -> set[str]:
        return {n.id for n in self.nodes() if isinstance(n, ast.Name) and type(n.ctx) is ast.Load}

    def final_name(self, name: str) -> str:
        return self.numbers.get(name, name)


class _Imports(ast.NodeTransformer):
    """Notes what a module imports of the others, and marks each such import with a level of 1."""

    def __init__(self, module: _Module, modules: Mapping[str, _Module]) -> None:
        self._module, self._modules = module, modules

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        source = "." * node.level + (node.module or "")
        source = importlib.util.resolve_name(source, self._module.package)
        node.level = int(source.startswith("gaugehouse_"))
        for alias in node.names if node.level else ():
            whole = self._modules.get(f"{source}.{alias.name}")
            # A package's own names are those of its __init__.
            other = whole or self._modules.get(source) or self._modules.get(source + ".__init__")
            if other:  # or else this board lacks it, and never comes to that line
                found = (other, None if whole else alias.name)
                assert self._module.imports.setdefault(alias.asname or alias.name, found) == found
        return node


class _Inliner(ast.NodeTransformer):
    def __init__(self, module: _Module) -> None:
        self._module = module

    def _value(self, module: _Module, name: str) -> _Constant | None:
        value = _constants_of(module).get(name) if name.isupper() else None
        is_long = isinstance(value, str | bytes) and len(value) > _LONGEST_SHARED_TEXT
        return None if is_long and module is not self._module else value

    def visit_Name(self, node: ast.Name) -> ast.AST:
        other, name = self._module.imports.get(node.id, (self._module, node.id))
        value = self._value(other, name) if name and isinstance(node.ctx, ast.Load) else None
        return node if value is None else _literal(value)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        member = self._module.member(node)
        value = self._value(*member) if member else None
        return self.generic_visit(node) if value is None else _literal(value)


def _literal(value: _Constant) -> ast.expr:
    return ast.parse(repr(value), mode="eval").body  # so that a minus sign keeps its brackets


def _constants_of(module: _Module) -> dict[str, _Constant]:
    if module.constants is None:
        module.constants = {}
        for statement in module.tree.body:
            if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name):
                value = statement.value = _Inliner(module).visit(statement.value)
                if not any(isinstance(node, ast.Name) for node in ast.walk(value)):
                    found = eval(ast.unparse(value))  # only literals and operators
                    if type(found) in (int, str, bytes):
                        module.constants[statement.targets[0].id] = found
    return module.constants


def _shake(modules: list[_Module], entries: list[_Module]) -> list[_Module]:
    """Leave out each definition and module that nothing uses. Return the modules that stay."""
    while True:
        used: dict[_Module, set[str]] = {}
        waiting = entries[:]
        exported: set[tuple[_Module, str | None]] = set()
        for module in waiting:
            if module not in used:
                used[module] = module.loaded()
                imported = [module.imports[name] for name in used[module] & set(module.imports)]
                exported.update(imported, filter(None, map(module.member, module.nodes())))
                waiting += [other for other, _ in imported]
        has_shrunk = False
        for module, names in used.items():
            names |= {name for name in module.globals if (module, name) in exported}
            names |= {name for name in module.globals if module.is_open and name[0] != "_"}
            kept = [s for s in module.tree.body if not _defined(s) or names & set(_defined(s))]
            has_shrunk |= len(kept) < len(module.tree.body)
            module.tree.body = kept
        if not has_shrunk:
            return [module for module in modules if module in used]


def _note_open_modules(module: _Module) -> None:
    dotted = {id(node.value) for node in module.nodes() if isinstance(node, ast.Attribute)}
    for node in module.nodes():
        if isinstance(node, ast.Name) and node.id in module.imports and id(node) not in dotted:
            other, name = module.imports[node.id]
            other.is_open |= name is None


def _shared_members(module: _Module) -> set[str]:
    """Return the private members that another module may use, and all keywords of calls."""
    has_base = any(isinstance(node, ast.ClassDef) and node.bases for node in module.nodes())
    shared = {node.arg for node in module.nodes() if isinstance(node, ast.keyword) and node.arg}
    for node in module.nodes():
        if isinstance(node, ast.Attribute) and (has_base or ast.unparse(node.value) != "self"):
            shared |= {node.attr} if node.attr[0] == "_" else set()
        elif isinstance(node, ast.FunctionDef) and has_base and node.name[0] == "_":
            shared.add(node.name)
    return shared


def _number_names(module: _Module, kept: set[str]) -> None:
    names = {name for statement in module.tree.body for name in _defined(statement)}
    names -= {name for name in names if module.is_open and name[0] != "_"}
    names -= {name for name in names if name.endswith("Error")}  # a crash's event shows them
    kept = kept | module.globals - names
    names |= module.loaded() & set(module.imports)
    for node in module.nodes():
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.Attribute) and node.attr[0] == "_":
            names.add(node.attr)
    names -= {name for name in names if name in kept or name.startswith("__")}
    module.numbers = {name: f"_{number}" for number, name in enumerate(sorted(names))}


class _Renamer(ast.NodeTransformer):
    def __init__(self, module: _Module) -> None:
        self._module, self._loaded = module, module.loaded()

    def _member_name(self, name: str) -> str:
        return self._module.final_name(name) if name[0] == "_" else name

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        members = [(each, _defined(each)) for each in node.body]
        self.generic_visit(node)
        node.name = self._module.final_name(node.name)
        for each, names in members:
            if isinstance(each, ast.FunctionDef):
                each.name = self._member_name(names[0])
            elif isinstance(each, ast.Assign):
                each.targets = [ast.Name(self._member_name(name)) for name in names]
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._module.final_name(node.name)
        return self.generic_visit(node)

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and self._module.final_name(node.name)
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(self._module.final_name(node.arg))

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name(self._module.final_name(node.id), node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        member = self._module.member(node)
        node.attr = member[0].final_name(member[1]) if member else self._member_name(node.attr)
        return self.generic_visit(node)

    def _alias(self, theirs: str, own: str) -> ast.alias:
        own = self._module.final_name(own)
        return ast.alias(theirs, None if own == theirs else own)

    def visit_Import(self, node: ast.Import) -> ast.AST:
        node.names = [self._alias(alias.name, alias.asname or alias.name) for alias in node.names]
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        by_module: dict[str | None, list[ast.alias]] = {}
        for alias in node.names:
            own = alias.asname or alias.name
            if own in self._loaded and not node.level:
                by_module.setdefault(node.module, []).append(self._alias(alias.name, own))
            elif own in self._loaded and own in self._module.imports:
                other, name = self._module.imports[own]
                theirs = other.final_name(name) if name else other.flat_name
                by_module.setdefault(name and other.flat_name, []).append(self._alias(theirs, own))
        return [
            ast.copy_location(
                ast.ImportFrom(source, names, 0) if source else ast.Import(names), node
            )
            for source, names in by_module.items()
        ]


def link(sources: Mapping[str, str], entries: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Take sources by their dotted names. Return each new name's dotted name and source.

    `entries` are the modules that are imported from outside. They become _0, _1 and so on.
    """
    names = dict.fromkeys([*entries, *sources])
    modules = {name: _Module(name, sources[name], f"_{n}") for n, name in enumerate(names)}
    for name, module in modules.items():
        _Imports(module, modules).visit(module.tree)
        module.is_open |= name in entries
        _note_open_modules(module)
    for module in modules.values():
        _constants_of(module)
        _Inliner(module).visit(module.tree)
    used = _shake(list(modules.values()), [modules[name] for name in entries])
    kept = set(dir(builtins)).union(*map(_shared_members, used))
    for module in used:
        _number_names(module, kept)
    return {
        module.flat_name: (name, as_source(_Renamer(module).visit(module.tree)))
        for name, module in modules.items()
        if module in used
    }
