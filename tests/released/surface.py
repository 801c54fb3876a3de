"""The public interface as plain data. Run on a release, it prints that release's interface.json."""

import inspect
import json
from importlib import import_module

from typer.main import get_command

import foragesim
from foragesim.cli.main import app

MODULES = {
    "foragesim": foragesim.__all__,
    "foragesim.meanfield.leaving": import_module("foragesim.meanfield.leaving").__all__,
    "foragesim.meanfield.parasitoids": ["escape_probability", "equilibrium"],
}


def find(dotted):
    module = max((name for name in MODULES if dotted.startswith(f"{name}.")), key=len)
    found = import_module(module)
    for part in dotted.removeprefix(f"{module}.").split("."):
        found = getattr(found, part)
    return found


def parameters(function):
    """A row for each: its name, how it is passed, and its default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(owner):
    """The public names that foragesim gives a class."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("foragesim")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if name[0] != "_" and not name.startswith("model_"))


def result_classes(function):
    """What a command's function can return."""
    returned = inspect.signature(function).return_annotation
    return getattr(returned, "__args__", [returned])


def flags():
    return {
        name: {
            (p.opts[0] if p.param_type_name == "option" else f"argument {place}"): {
                "spellings": p.opts if p.param_type_name == "option" else [],
                "required": p.required,
                "repeats": p.multiple,
                "flag": getattr(p, "is_flag", False),
            }
            for place, p in enumerate(
                sorted(command.params, key=lambda p: p.param_type_name == "option")
            )
        }
        for name, command in get_command(app).commands.items()
    }


def describe():
    calls, classes, results = {}, {}, {}
    for dotted in (f"{module}.{name}" for module, names in MODULES.items() for name in names):
        found = find(dotted)
        if inspect.isclass(found):
            classes[dotted] = members(found)
            for name in ("__init__", *classes[dotted]):
                method = getattr(found, name, None)
                if inspect.isfunction(method) and method.__module__.startswith("foragesim"):
                    calls[f"{dotted}.{name}"] = parameters(method)
        else:
            calls[dotted] = parameters(found)
            if found.__module__.startswith("foragesim.api"):
                results[dotted] = [members(each) for each in result_classes(found)]
    return {"calls": calls, "classes": classes, "results": results, "commands": flags()}


if __name__ == "__main__":
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f'  "{name}": {json.dumps(entry)}' for name, entry in entries.items())
        + "\n }"
        for part, entries in describe().items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
