"""Describes what `groundwatch` exports. Classes that it only returns are known by the way to them."""

import inspect
from dataclasses import fields, is_dataclass
from functools import cached_property
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

import groundwatch
from tests.release.promises import STEP
from tests.release.values import plain

_SIMPLE_TYPES = (bool, int, float, str, bytes, list, tuple, dict, frozenset, NoneType)


def _hints(thing):
    # pandas is imported only for type checkers.
    return get_type_hints(thing, localns={"DataFrame": object})


def _types(hint):
    """Built-in types by name. Any other is "object", since its name may change."""
    if get_origin(hint) in (Union, UnionType):
        return sorted({name for each in get_args(hint) for name in _types(each)})
    if get_origin(hint) is Literal:
        return sorted({type(each).__name__ for each in get_args(hint)})
    kind = get_origin(hint) or hint
    return [kind.__name__ if kind in _SIMPLE_TYPES else "object"]


def _attributes(name, hint):
    if not is_dataclass(hint):
        return {key: facts for each in get_args(hint) for key, facts in _attributes(name, each).items()}
    hints = {each.name: _hints(hint)[each.name] for each in fields(hint)}
    for key, member in inspect.getmembers(hint, lambda each: isinstance(each, property | cached_property)):
        hints[key] = _hints(member.fget if isinstance(member, property) else member.func).get("return")
    found = {}
    for key, inner in hints.items():
        if not key.startswith("_"):
            found[f"{name}{STEP}.{key}"] = {"gives": _types(inner)}
            found |= _attributes(f"{name}{STEP}.{key}", inner)
    return found


def _function(name, function):
    hints, found = _hints(function), {name: {}}
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found[f"{name}{STEP}{'**' if each.kind == each.VAR_KEYWORD else '*'}"] = {}
            continue
        facts = {"required": each.default is each.empty, "by_name": each.kind != each.POSITIONAL_ONLY}
        if "object" not in (types := _types(hints.get(each.name))):
            facts["accepts"] = types
        if each.kind != each.KEYWORD_ONLY:
            facts["position"] = position
        if each.default is not each.empty:
            facts["default"] = plain(each.default)
        found[f"{name}{STEP}{each.name}"] = facts
    found[f"{name}{STEP}returns"] = {"gives": _types(hints.get("return"))}
    return found | _attributes(f"{name}{STEP}returns", hints.get("return"))


def _instances():
    setup = groundwatch.channel_setup("floor", groundwatch.Sensor("velocity", 1.0), None)
    return {"Analyzer": groundwatch.Analyzer(setup, 1000), "Client": groundwatch.Client()}


def exported_names():
    found = {}
    for name in groundwatch.__all__:
        thing = getattr(groundwatch, name)
        if inspect.isfunction(thing):
            found |= _function(name, thing)
        elif not inspect.isclass(thing):
            found[name] = {}
        elif issubclass(thing, Exception):
            found[name] = {"bases": [each.__name__ for each in thing.__mro__[1:]]}
        else:
            found |= _function(name, thing.__init__) | _attributes(name, thing)
            for key, method in inspect.getmembers(thing, inspect.isfunction):
                if not key.startswith("_"):
                    found |= _function(f"{name}{STEP}.{key}()", method)
    for name, instance in _instances().items():
        found |= {f"{name}{STEP}.{key}": {} for key in dir(instance) if _is_attribute(instance, key)}
    return found


def _is_attribute(instance, key):
    return not key.startswith("_") and not callable(getattr(instance, key))
