"""The commands and Python names that rmode has now, and what they lack of a release's."""

import enum
import inspect
import pkgutil
import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from rmode_host.cli.app import build_app

API_PAGE = Path(__file__).parents[2] / "docs/python-api.md"


def documented_modules():
    """Those in the first cells of the API page's tables, and the golden models in the last.

    A name is relative to the package in its column's heading. One with a leading dot is relative
    to the first name's package, and `.*` stands for each module of a package.
    """
    modules = set()
    for table in re.findall(r"^\| Module.*\n(?:\|.*\n)+", API_PAGE.read_text(), re.M):
        heading, _, *rows = (line.split("|")[1:-1] for line in table.splitlines())
        for place, title in enumerate(heading):
            package = re.search(r"`(rmode_.*)`", title)
            if place == 0 or package:
                for row in rows:
                    modules.update(_modules_in(row[place], f"{package[1]}." if package else ""))
    return sorted(modules)


def _modules_in(cell, prefix):
    names = re.findall(r"`(.+?)`", cell)
    for name in names:
        name = names[0].partition(".")[0] + name if name.startswith(".") else prefix + name
        if name.endswith(".*"):
            folder = import_module(name[:-2]).__path__
            yield from (name[:-1] + each.name for each in pkgutil.iter_modules(folder))
        else:
            found = pkgutil.resolve_name(name)
            yield name if inspect.ismodule(found) else name.rpartition(".")[0]


def commands():
    """Each command's arguments, flags and `flag=choice`. What must be given ends with `!`."""
    root = get_command(build_app(""))
    record = {"rmode": list(_options(root))}
    for name in root.commands:
        record |= _command_tree(f"rmode {name}", get_command(build_app(name)).commands[name])
    return record


def _command_tree(path, command):
    record = {path: list(_options(command))}
    for name, below in getattr(command, "commands", {}).items():
        record |= _command_tree(f"{path} {name}", below)
    return record


def _options(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        names = [*each.opts, *each.secondary_opts]
        if each in arguments:
            names = [f"ARGUMENT{arguments.index(each) + 1}"]
        yield from names
        if each.required:
            yield f"{names[0]}!"
        if isinstance(choices := each.type_descriptor.annotation, enum.EnumType):
            yield from (f"{names[0]}={choice.value}" for choice in choices)


def python_names(modules):
    """Each module's `__all__`, each class's members, and the parameters of each `callable()`."""
    record = {}
    for name in modules:
        module = import_module(name)
        record[name] = list(getattr(module, "__all__", ()))
        for each in record[name]:
            record |= _describe(f"{name}.{each}", getattr(module, each))
    return record


def _describe(name, value):
    record = {}
    if inspect.isroutine(value) or (inspect.isclass(value) and not issubclass(value, enum.Enum)):
        with suppress(ValueError):  # A built-in type's constructor has no signature.
            record[f"{name}()"] = _parameters(inspect.signature(value))
    if inspect.isclass(value):
        record[name] = _members(value)
        for member in record[name]:
            if inspect.isroutine(method := getattr(value, member, None)) and callable(method):
                record |= _describe(f"{name}.{member}", method)
    return record


def _members(kind):
    ours = [vars(base) for base in kind.__mro__ if base.__module__.startswith("rmode_")]
    names = {name for base in ours for name in (*base, *base.get("__annotations__", ()))}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def _parameters(signature):
    """As Python writes them, with `=` alone for a default."""
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in signature.parameters.values()
    ]
    return re.findall(r"[\w*/]+=?", str(inspect.Signature(bare)).replace("=0", "="))


def broken(released, now):
    """Each promise of the record `released` that the record `now` does not keep."""
    faults = []
    for subject, words in released.items():
        if subject not in now:
            faults.append(f"{subject} is gone")
            continue
        was, has = (_facts(subject, each) for each in (words, now[subject]))
        faults += [f"{subject} lacks {fact}" for fact in sorted(was - has) if fact[-1] != "!"]
        faults += [f"{subject} needs {fact[:-1]}" for fact in sorted(has - was) if fact[-1] == "!"]
    return faults


def _facts(subject, words):
    if not subject.endswith("()"):
        return set(words)
    keywords_from = next((n for n, word in enumerate(words) if word[0] == "*"), len(words))
    facts = set()
    for place, word in enumerate(each for each in words if each != "/"):
        if word[0] == "*":
            facts |= {"*" * word.count("*") + "more"} if word != "*" else set()
            continue
        name = word.rstrip("=")
        facts |= {name} if word.endswith("=") else {name, f"{name}!"}
        if words.index(word) < keywords_from:
            facts.add(f"{name} in place {place + 1}")
    return facts
