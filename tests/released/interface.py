"""What a program can rely on: the library's public names with their parameters, and the commands with their options.

`python tests/released/interface.py` prints it, to be pinned at a release.
"""

import enum
import inspect
import pkgutil
from importlib import import_module

import typer

import rotorlife
from rotorlife_services.cli import app


def parameters(function):
    """Each as it is written: `name`, `name=` if it has a default, `*name` if it can only be given by name."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # An exception's, which is Python's own.
        return []
    return [
        "*" * (it.kind == it.KEYWORD_ONLY) + it.name + "=" * (it.default is not it.empty)
        for it in signature.parameters.values()
        if it.name not in ("self", "cls") and it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)
    ]


def _public_names(module):
    if hasattr(module, "__all__"):
        return module.__all__
    source = inspect.getsource(module)
    defined = [
        name
        for name in vars(module)
        if any(f"\n{start}" in source for start in (f"def {name}(", f"class {name}", f"{name} = "))
    ]
    return [name for name in defined if not name.startswith("_")]


def _members(cls):
    own = {name for base in cls.__mro__ if base.__module__.startswith("rotorlife") for name in vars(base)}
    return sorted(name for name in own if not name.startswith(("_", "model_")))


def library():
    found = pkgutil.walk_packages(rotorlife.__path__, "rotorlife.")
    for module in map(import_module, ["rotorlife", *(it.name for it in found if "._" not in it.name)]):
        for name in _public_names(module):
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            is_ours = getattr(value, "__module__", "").startswith("rotorlife") and callable(value)
            yield path, parameters(value) if is_ours and not isinstance(value, enum.EnumType) else []
            for member in _members(value) if is_ours and inspect.isclass(value) else ():
                attribute = getattr(value, member)
                yield (
                    f"{path}.{member}",
                    parameters(attribute) if callable(attribute) and not isinstance(attribute, enum.Enum) else [],
                )


def commands(command=None, path="rotorlife"):
    command = command or typer.main.get_command(app)
    for option in (name for parameter in command.params for name in parameter.opts if name.startswith("-")):
        yield f"{path} {option}", []
    for name, subcommand in getattr(command, "commands", {}).items():
        yield f"{path} {name}", []
        yield from commands(subcommand, f"{path} {name}")


if __name__ == "__main__":
    for name, its_parameters in sorted([*library(), *commands()]):
        print(f"{name}({', '.join(its_parameters)})" if its_parameters else name)
