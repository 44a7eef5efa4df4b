"""Expand a xacro file that nobody has vetted.

xacro's expressions are Python, and its own check of them does not hold. So it runs in a process of its own, with
limits on time and memory, under these rules:

- an expression reaches attributes only of text, lists and tables, and no name that starts with an underscore;
- files are read only from the file's own package and from those that it names by `$(find …)`;
- the environment is empty, so `$(optenv …)` gives its default.
"""

import ast
import io
import json
import resource
import subprocess
import sys
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError
from capriole_common.readers.text import read_text
from robots.importing.packages import find_package, own_package

_SECONDS, _BYTES = 4, 2**29  # of the processor, and of memory
_SUFFIXES = {".xacro", ".urdf", ".xml", ".gazebo", ".trans", ".transmission", ".ros2_control", ".yaml", ".yml"}
_CHILD = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as module; module.main()"


def expand(file: Path, arguments: dict[str, str]) -> str:
    """The URDF that a xacro file gives with these values for its `$(arg …)`."""
    request = [
        json.dumps([str(Path(entry).absolute()) for entry in sys.path]),
        str(file.resolve()),
        json.dumps(arguments),
    ]
    done = subprocess.run([sys.executable, "-I", "-c", _CHILD, *request], capture_output=True, check=False)
    if done.returncode < 0:
        raise InputError(f"{file}: xacro: not expanded after {_SECONDS} s; look for a macro that calls itself")
    if done.returncode:
        raise InputError(f"{file}: xacro: {done.stdout.decode(errors='replace')[:600]}")
    return done.stdout.decode()


def main() -> None:
    """The child's work: print the URDF, or else what is wrong and exit with 1."""
    import xacro
    from xacro import substitution_args as substitutions

    file, roots = Path(sys.argv[2]), [own_package(Path(sys.argv[2]))]

    def find(name: str) -> str:
        package = find_package(name, file)
        if package is None:
            raise InputError(f'no package "{name}"; put it beside {roots[0]}, or on ROS_PACKAGE_PATH')
        roots.append(package.resolve())
        return str(package)

    def confined_open(name: str) -> io.StringIO:
        path = Path(name).resolve()
        if path.suffix.lower() not in _SUFFIXES or not any(path.is_relative_to(root) for root in roots):
            raise InputError(f"it reads {path}, which is not a description in its package; move that into {roots[0]}")
        return io.StringIO(read_text(path).lstrip())

    def no_variable(name: str) -> str:
        raise InputError(f"it reads the environment's {name}; write $(arg {name}), and give it under [xacro_args]")

    def unset(name: str, default: str = "") -> str:
        return default

    xacro.open, xacro.safe_eval, substitutions.eval = confined_open, _evaluate, _evaluate
    replaced = {"find": find, "env": no_variable, "optenv": unset}
    for name, function in replaced.items():
        setattr(substitutions, f"_eval_{name}", function)
    substitutions._eval_dict.update(replaced)
    for name in ("vars", "type"):
        dict.pop(xacro._global_symbols["python"], name)
    for kind, most in ((resource.RLIMIT_CPU, _SECONDS), (resource.RLIMIT_DATA, _BYTES)):
        resource.setrlimit(kind, (most, most))
    try:
        sys.stdout.buffer.write(xacro.process_file(str(file), mappings=json.loads(sys.argv[3])).toxml().encode())
    except Exception as error:
        inside = xacro.filestack[-1] if xacro.filestack else None
        place = f"in {inside}: " if inside and inside != str(file) else ""
        hint = "; give it under [xacro_args]" if "Undefined substitution" in str(error) else ""
        sys.stdout.buffer.write(f"{place}{' '.join((str(error) or type(error).__name__).split())}{hint}".encode())
        sys.exit(1)


def _evaluate(expression: str, symbols: Any, inner: Any = None) -> Any:
    tree = _CheckedAttributes().visit(ast.parse(expression.strip(), mode="eval"))
    dict.update(symbols, __builtins__={"_attribute": _attribute})
    return eval(compile(ast.fix_missing_locations(tree), "<expression>", "eval"), symbols, inner)


class _CheckedAttributes(ast.NodeTransformer):
    """Turns each `value.name` into a call of `_attribute`."""

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id.startswith("__") or node.id == "_attribute":
            raise InputError(f"an expression may not use {node.id}; remove it")
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Call(ast.Name("_attribute", ast.Load()), [self.visit(node.value), ast.Constant(node.attr)], [])


def _attribute(value: Any, name: str) -> Any:
    formats = isinstance(value, str) and name.startswith("format")  # a format string can name attributes itself
    if name.startswith("_") or formats or not isinstance(value, str | list | tuple | dict):
        raise InputError(f"an expression may not use .{name}; remove it")
    return getattr(value, name)
