"""The elements of a network after `Network.replace`. An option that is `...` changes nothing."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from maxplus import ModelError
from maxplus._support import located
from networks._laws.exact import brief, nonnegative
from networks._model.elements import Limit, Link, Pair
from networks._model.keys import LAW_KEYS, element_table
from networks._model.layout import Layout

StationTables = dict[str, dict[str, Any]]


def changed_elements(
    layout: Layout, stations: dict[str, Any], breakdowns: dict[str, Any], buffers: Any, cards: Any
) -> tuple[StationTables, list[Link], list[Limit]]:
    """`stations` and `breakdowns` hold the changes to stations, by their keys in a model file."""
    tables = {name: element_table(station) for name, station in layout.stations.items()}
    for key, change in stations.items():
        for name, value in _by_station(layout, key, change, tables).items():
            tables[name][key] = value
    _change_breakdowns(layout, tables, breakdowns)
    limits = _change_cards(layout, tables, cards)
    return tables, _changed_pairs(layout, layout.links, "link", "buffer", buffers), limits


def _by_station(layout: Layout, key: str, change: Any, all_of: Iterable[str]) -> dict[str, Any]:
    if change is ... or (change is None and key != "mtbf"):
        return {}
    if isinstance(change, Mapping) and not (key in LAW_KEYS and _are_atoms(layout, change)):
        return {layout._station(label): value for label, value in change.items()}
    if isinstance(change, list | tuple):
        raise ModelError(f"{key}: give one value for all, or a mapping from station names")
    return dict.fromkeys(all_of, change)


def _are_atoms(layout: Layout, table: Mapping[Any, Any]) -> bool:
    named = any(isinstance(key, str) or str(key) in layout.stations for key in table)
    return bool(table) and not named


def _change_breakdowns(layout: Layout, tables: StationTables, given: dict[str, Any]) -> None:
    named = [c for c in given.values() if isinstance(c, Mapping) and not _are_atoms(layout, c)]
    failing = [name for name in tables if "mtbf" in tables[name]]
    failing += [layout._station(label) for change in named for label in change]
    mtbf, mttr, repair = (
        _by_station(layout, key, given[key], failing or tables)
        for key in ("mtbf", "mttr", "repair")
    )
    for name, value in mtbf.items():
        tables[name]["mtbf"] = math.inf if value is None else value
    for name, value in mttr.items():
        old = tables[name].pop("repair", None)
        if old is None or not old.high or name in repair:
            tables[name]["mttr"] = value
            continue
        with located(f'station "{name}"'):
            factor = nonnegative("mttr", value) / old.rational_mean
            tables[name]["repair"] = old if factor == 1 else old._scaled(factor) if factor else 0
    for name, value in repair.items():
        tables[name]["repair"] = value


def _change_cards(layout: Layout, tables: StationTables, cards: Any) -> list[Limit]:
    """Set the cards of the kanban stages in `tables`, and return the changed limits."""
    stages = [name for name in tables if "stage_cards" in tables[name]]
    for_stages = cards if stages else ...
    if isinstance(cards, Mapping):
        names = (key for key in cards if not isinstance(key, tuple))
        for_stages = {name: cards[name] for name in names if layout._station(name) in stages}
        cards = {key: value for key, value in cards.items() if key not in for_stages}
    elif stages and not layout.limits:
        cards = ...
    for name, value in _by_station(layout, "cards", for_stages, stages).items():
        tables[name]["stage_cards"] = value
    return _changed_pairs(layout, layout.limits, "limit", "cards", cards)


def _changed_pairs(
    layout: Layout, pairs: tuple[Pair, ...], kind: str, field: str, change: Any
) -> list[Pair]:
    if change is ... or (change is None and kind == "limit"):
        return list(pairs)
    if isinstance(change, list | tuple):
        raise ModelError(f"{field}: give one value for all, or a mapping from (from, to)")
    if not isinstance(change, Mapping):
        if not pairs:
            raise ModelError(f"cannot set {field}: the network has no {kind}s")
        return [replace(pair, **{field: change}) for pair in pairs]
    by_ends = {(pair.source, pair.target): pair for pair in pairs}
    for key, value in change.items():
        if isinstance(key, tuple) and len(key) == 2:
            chosen = by_ends.keys() & {(layout._station(key[0]), layout._station(key[1]))}
        else:
            name, side = layout._station(key), int(kind == "link")
            chosen = {ends for ends in by_ends if ends[side] == name}
        if not chosen:
            listed = ", ".join(map(brief, islice(by_ends, 8))) or "none"
            raise ModelError(f"no {kind} {brief(key)}; the {kind}s are {listed}")
        by_ends |= {ends: replace(by_ends[ends], **{field: value}) for ends in chosen}
    return list(by_ends.values())
