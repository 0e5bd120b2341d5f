"""A copy of the core that counts the multiplications of the dense algebra that it asks of numpy."""

import ast
import importlib.util
import math
import sys
from collections import Counter
from contextlib import contextmanager
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path

import numpy as np

_PRODUCTS = ("np.dot", "np.inner", "np.matmul", "np.tensordot", "np.vdot")
_STATISTICS = ("np.cov", "np.corrcoef", "np.polyfit")
# BLAS gains nothing on a product or a factorisation with two dimensions this small.
_THIN = 6


def product_size(first, second, result):
    """Whatever the axes, each of the three holds two of a product's three dimensions."""
    sizes = sorted(max(np.size(array), 1) for array in (first, second, result))
    size = math.sqrt(math.prod(sizes))
    return size if size / sizes[1] > _THIN else 0


def matmul_size(first, second, result):
    width = second.shape[-1] if second.ndim > 1 else 1
    dimensions = sorted([math.prod(first.shape[-2:-1]), first.shape[-1], width])
    return result.size * first.shape[-1] if dimensions[1] > _THIN else 0


def factorisation_size(matrix):
    side = min(np.shape(matrix)[-2:])
    return np.size(matrix) * side if side > _THIN else 0


class Tally(Counter):
    """Multiplications by file and line."""

    def matmul(self, place, first, second):
        result = first @ second
        if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
            self[place] += matmul_size(first, second, result)
        return result

    def call(self, place, name, function, /, *arguments, **options):
        result = function(*arguments, **options)
        if name in _PRODUCTS:
            self[place] += product_size(*arguments[:2], result)
        elif name.endswith(".dot"):
            self[place] += product_size(function.__self__, arguments[0], result)
        elif name == "np.einsum":  # it hands its work to BLAS only when it optimises
            self[place] += math.inf if options.get("optimize") else 0
        elif name != "np.linalg.norm":
            self[place] += factorisation_size(arguments[0])
        return result


class _Counting(ast.NodeTransformer):
    def __init__(self, path):
        self._path = path

    def visit_BinOp(self, node):
        self.generic_visit(node)
        is_product = isinstance(node.op, ast.MatMult)
        return self._counted(node, "matmul", [node.left, node.right], []) if is_product else node

    def visit_Call(self, node):
        name = ast.unparse(node.func)
        self.generic_visit(node)
        is_watched = name in (*_PRODUCTS, *_STATISTICS, "np.einsum") or name.endswith(".dot")
        if not (is_watched or name.rpartition(".")[0] == "np.linalg"):
            return node
        arguments = [ast.Constant(name), node.func, *node.args]
        return self._counted(node, "call", arguments, node.keywords)

    def _counted(self, node, method, arguments, keywords):
        function = ast.Attribute(ast.Name("__tally__", ast.Load()), method, ast.Load())
        place = ast.Constant(f"{self._path}:{node.lineno}")
        return ast.copy_location(ast.Call(function, [place, *arguments], keywords), node)


@contextmanager
def counted_package(folder):
    """The package in a folder, imported anew, and its Tally."""
    tally, name = Tally(), f"counted_{folder.name}"

    class Loader(SourceFileLoader):
        def exec_module(self, module):
            source = ast.parse(Path(self.path).read_bytes())
            tree = _Counting(Path(self.path).relative_to(folder).as_posix()).visit(source)
            module.__tally__ = tally
            exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), vars(module))

    class Finder:
        @staticmethod
        def find_spec(wanted, path, _target=None):
            if wanted.partition(".")[0] != name:
                return None
            origin = PathFinder.find_spec(wanted, path).origin if path else folder / "__init__.py"
            loader = Loader(wanted, str(origin))
            return importlib.util.spec_from_file_location(wanted, origin, loader=loader)

    sys.meta_path.insert(0, Finder)
    try:
        yield importlib.import_module(name), tally
    finally:
        sys.meta_path.remove(Finder)
        for module in [module for module in sys.modules if module.partition(".")[0] == name]:
            del sys.modules[module]
