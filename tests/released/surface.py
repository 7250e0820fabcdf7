"""The package's public surface as plain data, and what a later surface has broken of it."""

import inspect
from importlib.metadata import entry_points

import typer.main

import multigibbs as mg

_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_REQUIRED = "required"


def describe():
    """Return every public callable's arguments, every class's members and every command's flags."""
    named = {name: getattr(mg, name) for name in mg.__all__}
    named |= {f"plot.{name}": getattr(mg.plot, name) for name in mg.plot.__all__}
    calls = {name: value for name, value in named.items() if inspect.isfunction(value)}
    calls |= {"Pattern": mg.Pattern, "Study": mg.Study}
    classes = {name: value for name, value in named.items() if inspect.isclass(value)}
    errors = {name: kind for name, kind in classes.items() if issubclass(kind, Exception)}
    members = {}
    for name in sorted(classes.keys() - errors.keys()):
        members[name] = [member for member in dir(classes[name]) if member[0] != "_"]
        for member in members[name]:
            if inspect.isfunction(method := getattr(classes[name], member)):
                calls[f"{name}.{member}"] = method
    return {
        "names": sorted(named),
        "members": members,
        "bases": {name: [base.__name__ for base in kind.__mro__] for name, kind in errors.items()},
        "calls": {name: _arguments(call) for name, call in calls.items()},
        "commands": {name: _flags(command) for name, command in _commands().items()},
    }


def _arguments(call):
    found = {}
    for place, each in enumerate(inspect.signature(call).parameters.values()):
        default = _REQUIRED if each.default is each.empty else repr(each.default)
        found[each.name] = {"default": default}
        if each.kind.name in _POSITIONAL:
            found[each.name]["place"] = place
        if each.kind.name != "POSITIONAL_ONLY":
            found[each.name]["by name"] = True
    return found


def _commands():
    (script,) = entry_points(group="console_scripts", name="multigibbs")
    root = typer.main.get_command(inspect.getmodule(script.load()).app)
    return {"multigibbs": root, **root.commands}


def _flags(command):
    return {
        spelling: {
            "default": _REQUIRED if each.required else repr(each.default),
            "values": 0 if getattr(each, "is_flag", False) else each.nargs,
            "repeatable": each.multiple,
        }
        for each in command.params
        for spelling in each.opts + each.secondary_opts
    }


def breaks(released, now, path=""):
    """List what is gone or changed. Additions are free, unless they are required arguments."""
    if isinstance(released, list):
        return [f"{path}/{item} is gone" for item in released if item not in now]
    if path.endswith("/repeatable") and now:  # giving it once works as before
        return []
    if path.endswith("/default") and released == _REQUIRED:  # every older program gives it
        return []
    if not isinstance(released, dict):
        return [] if released == now else [f"{path} was {released!r} and is {now!r}"]
    found = [f"{path}/{key} is gone" for key in released if key not in now]
    for key, value in now.items():
        if key in released:
            found += breaks(released[key], value, f"{path}/{key}")
        elif isinstance(value, dict) and value.get("default") == _REQUIRED:
            found.append(f"{path}/{key} is new and required")
    return found
