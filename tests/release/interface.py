"""What a program or a shell script can rely on in jaxfield, and what breaks it.

It reads the running package, because a reader of source sees neither the commands' flags nor the
keywords behind `**options`. Run as a script, it prints the interface as JSON.
"""

import ast
import enum
import inspect
import json
import textwrap
import typing
from pathlib import Path

import typer.main

import jaxfield
from jaxfield import cli

VALUES = (bool, int, float, str, Path)
OPERATORS = {"call", "getitem", "iter", "len", "neg", "add", "sub", "mul", "truediv"}
SPECIAL = {f"__{prefix}{name}__" for name in OPERATORS for prefix in ("", "r")}
# What a function hands its `**` keywords to, by the name in that function's module
FORWARDED = {
    "choose_alpha": "fit",
    "refits": "fit",
    "andreev_griffin": "ring_mean",
    "saxov_nygaard": "ring_mean",
}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "jaxfield"


def parameters(function):
    entries = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    plain = [p for p in entries if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    named = {p.name for p in plain if p.kind is not p.POSITIONAL_ONLY}
    for entry in entries:
        if entry.kind is entry.VAR_KEYWORD and function.__name__ in FORWARDED:
            receiver = inspect.unwrap(function).__globals__[FORWARDED[function.__name__]]
            named |= set(parameters(receiver)["named"]) - set(parameters(receiver)["required"])
        elif entry not in plain:
            named.add("*" if entry.kind is entry.VAR_POSITIONAL else "**")
    return {
        "positional": [p.name for p in plain if p.kind is not p.KEYWORD_ONLY],
        "named": sorted(named),
        "required": [p.name for p in plain if p.default is p.empty],
    }


def assigned(cls):
    """The attributes that methods set on `self`."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    stores = (
        n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and type(n.ctx) is ast.Store
    )
    return {node.attr for node in stores if getattr(node.value, "id", "") == "self"}


def classes_in(annotation):
    if inspect.isclass(annotation) and is_ours(annotation):
        return [annotation]
    return [cls for part in typing.get_args(annotation) for cls in classes_in(part)]


def describe_results(path, annotation, known):
    """A type that is not exported still promises its fields, to whoever is handed one."""
    for number, cls in enumerate(c for c in classes_in(annotation) if c not in known):
        yield from describe_class(f"{path} -> {number}", cls, known | {cls})


def describe_function(path, function, known):
    yield path, parameters(function)
    returned = typing.get_type_hints(inspect.unwrap(function)).get("return")
    yield from describe_results(path, returned, known)


def describe_class(path, cls, known, constructor=None):
    own = [base for base in cls.__mro__ if is_ours(base)]
    hints = typing.get_type_hints(cls)
    names = set(hints)
    if constructor is not None:
        names |= {name for base in own for name in (*vars(base), *assigned(base))}
    members = sorted(name for name in names if not name.startswith("_") or name in SPECIAL)
    entry = {"members": members, **(constructor or {})}
    if issubclass(cls, tuple):
        entry["unpacks"] = list(cls._fields)
    if issubclass(cls, enum.Enum):
        entry["members"] = sorted({*members, *(f"{item.name}={item.value}" for item in cls)})
    yield path, entry
    for name in members:
        member = getattr(cls, name, None)
        if inspect.isroutine(member) and is_ours(member) and name not in SPECIAL - {"__call__"}:
            yield from describe_function(f"{path}.{name}", member, known)
        elif name in hints:
            yield from describe_results(f"{path}.{name}", hints[name], known)


def exported(path, module):
    for name in module.__all__:
        yield f"{path}.{name}", (thing := getattr(module, name))
        if inspect.ismodule(thing):
            yield from exported(f"{path}.{name}", thing)


def describe_library():
    things = dict(exported("jaxfield", jaxfield)) | dict(exported("jaxfield.cli", cli))
    known = {thing for thing in things.values() if inspect.isclass(thing)}
    for path, thing in things.items():
        if inspect.isclass(thing):
            is_opaque = issubclass(thing, enum.Enum) or "(_" in str(inspect.signature(thing))
            constructor = {} if is_opaque else parameters(thing)
            yield from describe_class(path, thing, known, constructor)
        elif callable(thing):
            yield from describe_function(path, thing, known)
        else:
            yield path, {}


def parts_of(annotation):
    return [annotation, *(p for part in typing.get_args(annotation) for p in parts_of(part))]


def describe_flag(annotation):
    """From its annotation, since Typer's own classes change between versions."""
    kind, *declared = typing.get_args(annotation) if hasattr(annotation, "__metadata__") else [bool]
    parts = parts_of(kind)
    choices = [part for part in parts if isinstance(part, str)]
    repeats = list in map(typing.get_origin, parts)
    ends = {end: getattr(info, end) for info in declared[:1] for end in ("min", "max")}
    return {
        "takes": "choice" if choices else next(p.__name__ for p in parts if p in VALUES),
        "members": choices + ["(repeats)"] * repeats,
        **{end: value for end, value in ends.items() if value is not None},
    }


def describe_command(path, command):
    arguments = [p.name for p in command.params if p.param_type_name == "argument"]
    places = {name: [f"argument {n}"] for n, name in enumerate(arguments, 1)}
    names = {p.name: places.get(p.name, p.opts + p.secondary_opts) for p in command.params}
    yield path, {"required": [names[p.name][0] for p in command.params if p.required]}
    declared = inspect.signature(command.callback).parameters
    for name, spellings in names.items():
        entry = describe_flag(declared[name].annotation)
        yield from ((f"{path} {spelling}", entry) for spelling in spellings)


def describe_commands():
    names = typer.main.get_command(cli.build_app([])).commands
    program = typer.main.get_command(cli.build_app(list(names)))
    yield from describe_command("$ jaxfield", program)
    for name, command in program.commands.items():
        yield from describe_command(f"$ jaxfield {name}", command)


def describe():
    return dict(sorted([*describe_library(), *describe_commands()]))


def changes(old, new):
    """Additions and new defaults are allowed."""
    for key in ("named", "members"):
        yield from (f"lost {name}" for name in old.get(key, []) if name not in new.get(key, []))
    order = old.get("positional", [])
    if new.get("positional", [])[: len(order)] != order:
        yield f"no longer starts with the parameters {order}"
    for name in new.get("required", []):
        if name not in old.get("required", [name]):
            yield f"now needs {name}"
    for key in ("unpacks", "takes"):
        takes_any_text = key == "takes" and old.get(key) == "float" and new.get(key) == "str"
        if key in old and new.get(key) != old[key] and not takes_any_text:
            yield f"{key} {new.get(key)}, not {old[key]}"
    far = float("inf")
    if new.get("min", -far) > old.get("min", -far) or new.get("max", far) < old.get("max", far):
        yield "takes a narrower range"


def breaks(released, current):
    return [
        f"{path} {change}"
        for path, old in released.items()
        for change in (changes(old, current[path]) if path in current else ["is gone"])
    ]


if __name__ == "__main__":
    rows = (f"{json.dumps(path)}: {json.dumps(entry)}" for path, entry in describe().items())
    print("{\n" + ",\n".join(rows) + "\n}")
