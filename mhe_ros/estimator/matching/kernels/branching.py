"""Every hypothesis branches by the ways to read a frame, and the likeliest branches survive."""

from __future__ import annotations

import math

from .gaussian import Gaussian, bhattacharyya_distance, read, write
from .joint import MARGIN, PINNED, likeliest, match_if_clear, match_jointly
from .strays import price_as_false, remember
from .tables import FALSE, Row, Scene, Table, Tables

_ALIKE = 0.3  # Bhattacharyya distance; that of equal spreads whose means are 1.5 sigmas apart
_JOLT_COST = 6.0
_MISS_COST = 0.3


def explain(tables: Tables, scene: Scene, landmarks: Table) -> int:
    """Returns the number of survivors, whose strays then stand in place of their parents'."""
    size = 0
    for parent in range(scene.hypotheses):
        size = _add_branches(tables, size, parent, scene, landmarks)
    _level(tables.branches[:size], tables.forecasts)
    _charge_for_misses(tables.branches[:size], tables.forecasts)
    count = _select(tables.branches[:size], tables.survivors)
    for child in range(count):
        survivor = tables.survivors[child]
        _copy(tables.strays[survivor.parent], tables.next_strays[child])
        if survivor.examined:
            remember(tables.next_strays[child], survivor, tables.readings, scene)
    for child in range(count):
        _copy(tables.next_strays[child], tables.strays[child])
    return count


def _add_branches(tables: Tables, size: int, parent: int, scene: Scene, landmarks: Table) -> int:
    search, nothing, forecast = tables.search, tables.nothing[0], tables.forecasts[parent]
    detections, strays = tables.detections[parent, : scene.detections], tables.strays[parent]
    _start(nothing, parent, forecast)
    if scene.hypotheses == 1:  # So many that fit the map are no strays, whatever they were before.
        price_as_false(detections, tables.readings, strays[:0], scene)
        if match_if_clear(search, nothing, detections, landmarks):
            tables.branches[0] = search.beam[0]
            return 1

    nothing.cost += price_as_false(detections, tables.readings, strays, scene)
    found = search.beam[: match_jointly(search, nothing, detections, landmarks)]
    _copy(found, tables.branches[size:])
    size, best = size + len(found), found[likeliest(found)].matched

    if parent == 0 and best < PINNED <= len(detections) - best and scene.jolt[0] > 0:
        # A bump or a skid is far beyond the motion's noise. It is a rival, if the map then fits.
        nothing.cost, nothing.jolted = nothing.cost + _JOLT_COST, True
        write(nothing.pose, _jolted(forecast, scene))
        price_as_false(detections, tables.readings, strays[:0], scene)
        for slot in range(match_jointly(search, nothing, detections, landmarks)):
            count = search.beam[slot].matched
            if count > PINNED or count == PINNED == len(detections):
                tables.branches[size], size = search.beam[slot], size + 1
    return size


def _start(nothing: Row, parent: int, forecast: Row) -> None:
    nothing.cost, nothing.matched = forecast.earlier_cost + forecast.id_cost, 0
    nothing.parent, nothing.in_horizon = parent, parent == 0
    nothing.jolted, nothing.examined = False, True
    write(nothing.pose, read(forecast.pose))
    for index in range(len(nothing.matches)):
        nothing.matches[index] = FALSE


def _jolted(forecast: Row, scene: Scene) -> Gaussian:
    x, y, yaw, xx, xy, xt, yy, yt, tt = read(forecast.pose)
    shift, turn = scene.jolt[0] ** 2, scene.jolt[1] ** 2
    dx, dy = -forecast.lever_y, forecast.lever_x  # how the sensor moves as the base turns
    xx, xy, yy = xx + shift + turn * dx * dx, xy + turn * dx * dy, yy + shift + turn * dy * dy
    return Gaussian(x, y, yaw, xx, xy, xt + turn * dx, yy, yt + turn * dy, tt + turn)


def _level(branches: Table, forecasts: Table) -> None:
    """Two places that look alike stay as likely as they were.

    One fits a little better, by the same errors of map and sensor in every frame. Counted afresh
    each time, that would soon pass for proof.
    """
    best = branches[likeliest(branches)]
    if best.matched < PINNED:
        return
    for slot in range(len(branches)):
        one = branches[slot]
        if (one.parent != best.parent or one.jolted != best.jolted) and _match_the_same(one, best):
            level = best.cost + _before(one, forecasts) - _before(best, forecasts)
            one.cost = level if abs(one.cost - level) < one.matched else one.cost


def _charge_for_misses(branches: Table, forecasts: Table) -> None:
    """A rival that takes the leader's landmarks for strays loses ground.

    Strays that stand still explain a frame as well as landmarks do. Such a rival would live for
    ever, until enough glints had happened to fit it.
    """
    best = branches[likeliest(branches)]
    for slot in range(len(branches)):
        one = branches[slot]
        if one.parent != best.parent and one.matched < best.matched:
            least = best.cost + _before(one, forecasts) - _before(best, forecasts)
            least += _MISS_COST * (best.matched - one.matched)
            one.cost = least if least > one.cost else one.cost


def _before(branch: Row, forecasts: Table) -> float:
    return forecasts[branch.parent].earlier_cost + branch.jolted * _JOLT_COST


def _match_the_same(a: Row, b: Row) -> bool:
    """The same detections, if to other landmarks."""
    same = a.matched == b.matched
    for index in range(len(a.matches) if same else 0):
        same = same and (a.matches[index] == FALSE) == (b.matches[index] == FALSE)
    return same


def _select(branches: Table, survivors: Table) -> int:
    """The likeliest first. One that leads to the same pose as a likelier one is no rival."""
    count, least = 0, branches[likeliest(branches)].cost
    while count < len(survivors):
        branch = branches[likeliest(branches)]
        if count > 0 and not branch.cost - least <= MARGIN:
            break
        alike, pose = 0, read(branch.pose)
        while alike < count and bhattacharyya_distance(pose, read(survivors[alike].pose)) >= _ALIKE:
            alike += 1
        if alike < count:
            survivors[alike].in_horizon |= branch.in_horizon
        else:
            survivors[count] = branch
            survivors[count].cost = branch.cost - least if count else 0.0
            count += 1
        branch.cost = math.inf
    return count


def _copy(source: Table, target: Table) -> None:
    for slot in range(len(source)):
        target[slot] = source[slot]
