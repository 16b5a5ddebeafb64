"""Methods of your own in a sweep."""

from __future__ import annotations

import itertools
import json
import os
import traceback
from collections.abc import Callable, Mapping
from functools import cached_property
from time import perf_counter

from ._answers import Answer, PlainAnswer, one_line, plain
from ._cell import Cell
from ._core import InputError, Request, Scenario, saved_scenario, with_user_methods

Method = Callable[[Request, Cell], Answer]


class UserMethods:
    """Calls and times them. An exception fails its case, but Ctrl-C ends the sweep."""

    def __init__(self, methods: Mapping[str, Method], scenario: Scenario) -> None:
        if not isinstance(methods, Mapping) or not all(
            isinstance(name, str) and callable(method) for name, method in methods.items()
        ):
            raise InputError("methods must map each name to a function of (request, cell)")
        self._methods = dict(methods)
        self._scenario = scenario
        self._early: dict[tuple[str, int], PlainAnswer] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._methods

    @cached_property
    def _cell(self) -> Cell:
        return Cell(self._scenario)

    def __call__(self, name: str, request: Request) -> PlainAnswer:
        if self._early and (early := self._early.pop((name, request.case), None)):
            return early
        method, cell = self._methods[name], self._cell
        start = perf_counter()
        try:
            answer = method(request, cell)
        except Exception as error:
            seconds = perf_counter() - start
            place = traceback.extract_tb(error.__traceback__)[:2][-1]
            where = f"{os.path.basename(place.filename)}, line {place.lineno}"
            reason = f"the method raised {type(error).__name__}: {error} ({where})"
            return one_line(reason), seconds, 0
        return plain(answer, perf_counter() - start)

    def scenario(self, shard: tuple[int, int], resumed: str | None) -> Scenario:
        """The scenario with these methods, each marked as one of strokes or of motions."""
        # Refuses a bad name before any method has run.
        with_user_methods(self._scenario, [(name, False) for name in self._methods])
        saved = json.loads((resumed and saved_scenario(resumed)) or "{}")
        kinds = {
            method["name"]: method.get("answers", saved.get("answers"))
            for method in saved.get("methods", [])
        }
        moves = [
            (name, kinds[name] == "motions" if kinds.get(name) else self._moves(name, shard))
            for name in self._methods
        ]
        return with_user_methods(self._scenario, moves)

    def _moves(self, name: str, shard: tuple[int, int]) -> bool:
        """Whether its first answer is a motion. The answers so far are kept for the sweep."""
        requests = self._cell.requests
        first = len(requests) * shard[0] // shard[1]
        for case in itertools.chain(range(first, len(requests)), range(first)):
            parts, *_ = self._early[name, case] = self(name, requests[case])
            if not isinstance(parts, str):
                return len(parts) == 5
        return False
