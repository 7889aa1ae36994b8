"""The derivations and shorthands of one part of a model, under the names of the whole."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

from tcrjax.aliases import Inputs
from tcrjax.derivations import DERIVATIONS, SHORTHANDS
from tcrjax.derivations.declaration import Catalogue, Context, Derivation, Shorthand, SourceText
from tcrjax.errors import InputError
from tcrjax.models.scope import Scope
from tcrjax.notes import Note

Value = TypeVar("Value")


@lru_cache(maxsize=256)
def derivations_within(scope: Scope) -> dict[str, Derivation]:
    """By their own names, the derivations of what belongs to the part and not to its neighbours."""
    shared = {inner for inner, outer in scope.renamed if not outer.startswith(f"{scope.part}_")}

    def belongs(gives: tuple[str, ...]) -> bool:
        return bool(set(gives) & set(scope.owns)) if scope.owns else shared.isdisjoint(gives)

    return {name: _within(d, scope) for name, d in DERIVATIONS.items() if belongs(d.gives)}


def shorthands_within(scope: Scope) -> dict[str, Shorthand]:
    def renamed(inner: str, shorthand: Shorthand) -> Shorthand:
        def catalogue(name: str, settings: Inputs) -> Catalogue:
            assert shorthand.catalogue
            return shorthand.catalogue(inner, _inside(scope, settings))

        return replace(
            shorthand,
            quantity=replace(
                shorthand.quantity, meaning=scope.reworded(shorthand.quantity.meaning)
            ),
            catalogue=shorthand.catalogue and catalogue,
            settings=tuple(map(scope.outer, shorthand.settings)),
            stands_for=tuple(map(scope.outer, shorthand.stands_for)),
        )

    return {scope.outer(name): renamed(name, shorthand) for name, shorthand in SHORTHANDS.items()}


def _within(derivation: Derivation, scope: Scope) -> Derivation:
    def function(*arguments: object) -> tuple[object, ...]:
        assert derivation.function
        found = derivation.function(*arguments)
        *values, last = found if isinstance(found, tuple) else (found,)
        if isinstance(last, dict):  # its limits
            last = {scope.about(text): met for text, met in last.items()}
        return *values, last

    def source(own: SourceText) -> Callable[[Context], str]:
        def text(context: Context) -> str:
            found = own if isinstance(own, str) else own(_context(scope, context))
            is_remark = not derivation.gives or " " in derivation.gives[0]
            return found and (scope.about if is_remark else scope.reworded)(found)

        return text

    def applies(context: Context) -> bool:
        return not derivation.applies or derivation.applies(_context(scope, context))

    def check(context: Context) -> list[Note]:
        assert derivation.check
        with _naming_the_part(scope):
            notes = derivation.check(_context(scope, context)) or ()
            return [Note(note.kind, scope.about(note)) for note in notes]

    own = derivation.source
    lists = ("gives", "needs", "when", "excludes", "takes")
    names: dict[str, Any] = {n: tuple(map(scope.outer, getattr(derivation, n))) for n in lists}
    return replace(
        derivation,
        **names,
        name=scope.outer(derivation.name),
        topic=derivation.topic and scope.outer(derivation.topic),
        function=derivation.function and function,
        applies=applies,
        check=derivation.check and check,
        source={scope.outer(n): source(s) for n, s in own.items()}
        if isinstance(own, Mapping)
        else source(own),
        missing={scope.outer(n): scope.about(text) for n, text in derivation.missing.items()},
        rules=tuple(rule.within(scope) for rule in derivation.rules),
        unused=tuple(unused.within(scope) for unused in derivation.unused),
        spreads={
            scope.outer(name): replace(spread, label=scope.outer(spread.label))
            for name, spread in derivation.spreads.items()
        },
        origin=(derivation.name, scope),
    )


def _inside(scope: Scope, named: Mapping[str, Value]) -> dict[str, Value]:
    return {inner: value for name, value in named.items() if (inner := scope.inner(name))}


def _context(scope: Scope, context: Context) -> Context:
    """What the part sees."""

    def names(outer: Collection[str]) -> Collection[str]:
        return _inside(scope, dict.fromkeys(outer))

    return Context(
        _inside(scope, context.inputs),
        _inside(scope, context.names),
        names(context.given),
        names(context.varied),
        names(context.declined),
        names(context.derived),
        _inside(scope, context.values),
        context.target,
    )


@contextmanager
def _naming_the_part(scope: Scope) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(scope.about(str(error))) from None
