"""The inner loops of `counting`. They run as plain Python or compiled, so they call nothing.

The solutions are stored as a graph. Each node branches on one variable, and each of its two
edges lists the variables that become 1 along it. Paths from the root to LEAF are the solutions.
Branches that leave the same equations to solve share one node, which is how millions of
solutions are counted without being listed.
"""

from typing import Any, NamedTuple

import numpy as np

from hqp_verify.model.arrays import Array, Booleans, Floats, Integers

DEAD, LEAF = 0, 1
DESCEND = -1
PAUSED, FINISHED, FULL = 0, 1, 2
UNSET = 2
KEY_BITS = 62
# A dead end is worth its room only if it took this much work for each equation to find.
COSTLY = 200
# The columns of `frames`. The side 1 is searched first, and its results wait in the last three.
VARIABLE, TRAIL, SIDE, WORK, CHILD, EDGE_START, EDGE_STOP = range(7)
# The entries of `registers`.
DEPTH, TOP, NODES, STORED, RESULT, TOTAL_WORK, HAS_EXAMPLE = range(7)


class SearchState(NamedTuple):
    """All the state of a search, so that it can pause."""

    row_starts: Integers  # equation e holds row_variables[row_starts[e] : row_starts[e + 1]]
    row_variables: Integers
    column_starts: Integers  # and the same from the variables' side
    column_equations: Integers
    order: Integers  # the equations to take in turn; if empty, the tightest comes next
    log_factorial: Floats
    key_word: Integers  # where each equation's `need` is packed in `key`
    key_unit: Integers
    need: Integers  # how many more of an equation's variables must be 1
    free: Integers  # how many of them are unset
    value: Array
    key: Integers  # which variables are set, and every need
    trail: Integers  # the variables in the order in which they were set
    frames: Integers  # a row for each open branching
    table: Array  # nodes, by the hash of their keys
    keys: Array
    children: Array
    edges: Array  # for each node and side, a range of `ones`
    ones: Array
    seen: Booleans  # seen[v, x]: some solution has v = x
    example: Array  # the first solution found
    registers: Integers


def advance(search: SearchState, allowance: int) -> int:
    """Search on, for about `allowance` steps of work."""
    row_starts, row_variables = search.row_starts, search.row_variables
    column_starts, column_equations = search.column_starts, search.column_equations
    need, free, value, key = search.need, search.free, search.value, search.key
    trail, frames, table, keys = search.trail, search.frames, search.table, search.keys
    key_word, key_unit, log_factorial = search.key_word, search.key_unit, search.log_factorial
    registers = search.registers
    depth, top, nodes = registers[DEPTH], registers[TOP], registers[NODES]
    stored, result, work = registers[STORED], registers[RESULT], registers[TOTAL_WORK]
    stop, status = work + allowance, PAUSED

    def slot() -> Any:
        """Where the table has, or would have, the node with the present key."""
        mixed = np.uint64(0)
        for word in key:
            mixed = (mixed ^ np.uint64(word)) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(32)
        at = np.int64(mixed % np.uint64(len(table)))
        while table[at]:
            same = True
            for w in range(len(key)):
                same = same and keys[table[at], w] == key[w]
            if same:
                break
            at = (at + 1) % len(table)
        return at

    def shift(v: int, sign: int) -> None:
        """Take a variable that has been set out of its equations, or put it back."""
        key[v // KEY_BITS] += sign << (v % KEY_BITS)
        for k in range(column_starts[v], column_starts[v + 1]):
            e = column_equations[k]
            free[e] -= sign
            if value[v]:
                need[e] -= sign
                key[key_word[e]] -= sign * key_unit[e]

    def tightest() -> Any:
        """The next equation to branch in, or −1 if all are solved."""
        for e in search.order:
            if free[e]:
                return e
        best, fewest = -1, np.inf
        for e in range(len(free)):
            if free[e]:
                ways = log_factorial[free[e]] - log_factorial[free[e] - need[e]]
                if ways - log_factorial[need[e]] < fewest:
                    best, fewest = e, ways - log_factorial[need[e]]
        return best

    def most_telling(e: Any) -> Any:
        """The variable of this equation that would settle the most others by being 1."""
        best, most = -1, -1.0
        for k in range(row_starts[e], row_starts[e + 1]):
            v = row_variables[k]
            if value[v] == UNSET:
                if len(search.order):
                    return v
                reach = 0.0
                for j in range(column_starts[v], column_starts[v + 1]):
                    reach += free[column_equations[j]] / need[column_equations[j]] ** 2
                if reach > most:
                    best, most = v, reach
        return best

    def assign(v: int, bit: int, at: int) -> None:
        trail[at], value[v] = v, bit
        shift(v, 1)

    def propagate(done: Any) -> tuple[Any, Any, Any]:
        """Set whatever the equations leave no choice about. Gives the trail's end and the work."""
        end, outcome, spent = done + 1, DESCEND, 0
        while done < end and outcome == DESCEND:
            v = trail[done]
            done += 1
            spent += 3 * (column_starts[v + 1] - column_starts[v])
            for k in range(column_starts[v], column_starts[v + 1]):
                e = column_equations[k]
                if not 0 <= need[e] <= free[e]:
                    outcome = DEAD
                    break
                if free[e] and (need[e] == 0 or need[e] == free[e]):
                    forced = 1 if need[e] else 0
                    for j in range(row_starts[e], row_starts[e + 1]):
                        if value[row_variables[j]] == UNSET:
                            assign(row_variables[j], forced, end)
                            end += 1
        return outcome, end, spent

    def unwind(start: int, end: int, is_alive: bool, used: Any) -> Any:
        """Unset this stretch of the trail. If it led to solutions, its ones are stored."""
        for at in range(end - 1, start - 1, -1):
            v = trail[at]
            if is_alive:
                search.seen[v, value[v]] = True
                search.ones[used] = v
                used += np.int64(value[v])
            shift(v, -1)
            value[v] = UNSET
        return used

    def remember(node: int, frame: Integers, child: int, start: int, end: int) -> None:
        table[slot()] = node
        for w in range(len(key)):
            keys[node, w] = key[w]
        search.children[node, 0], search.children[node, 1] = child, frame[CHILD]
        search.edges[node, 0, 0], search.edges[node, 0, 1] = start, end
        search.edges[node, 1, 0], search.edges[node, 1, 1] = frame[EDGE_START], frame[EDGE_STOP]

    def recalled(equation: int) -> Any:
        """The node that solves what is left, or DESCEND if that is still to be searched."""
        if equation < 0:
            if not registers[HAS_EXAMPLE]:
                registers[HAS_EXAMPLE] = 1
                for v in range(len(value)):
                    search.example[v] = value[v]
            return LEAF
        known = table[slot()]
        if not known:
            return DESCEND
        return known if search.children[known, 0] or search.children[known, 1] else DEAD

    while work < stop:
        if result == DESCEND:
            work += len(free) + len(key)
            equation = tightest()
            result = recalled(equation)
            if result != DESCEND:
                continue
            frames[depth, VARIABLE], frames[depth, TRAIL] = most_telling(equation), top
            frames[depth, SIDE], frames[depth, WORK] = 1, work
            depth += 1
        elif depth == 0 or nodes == len(keys) or stored + len(value) > len(search.ones):
            status = FULL if depth else FINISHED
            break
        else:
            frame, first = frames[depth - 1], stored
            stored, top = unwind(frame[TRAIL], top, result != DEAD, stored), frame[TRAIL]
            if frame[SIDE] == 0:
                depth -= 1
                alive, was_costly = result or frame[CHILD], work - frame[WORK] > COSTLY * len(free)
                if alive or (was_costly and 2 * nodes < len(keys)):
                    remember(nodes, frame, result, first, stored)
                    result = nodes if alive else DEAD
                    nodes += 1
                continue
            frame[SIDE], frame[CHILD] = 0, result
            frame[EDGE_START], frame[EDGE_STOP] = first, stored
        assign(frames[depth - 1, VARIABLE], frames[depth - 1, SIDE], top)
        result, top, spent = propagate(top)
        work += spent
    registers[DEPTH], registers[TOP], registers[NODES] = depth, top, nodes
    registers[STORED], registers[RESULT], registers[TOTAL_WORK] = stored, result, work
    return status


def marginals(
    graph: tuple[Array, Array, Array], room: Array, gains: Floats, chances: Floats
) -> float:
    """Add to `chances` each variable's share of the solutions, weighted by exp(Σ gains).

    Returns the logarithm of their total weight. Children precede parents; the root is last.
    `room` is four rows of zeros, with a column for each node.
    """
    children, edges, ones = graph
    below, flow, along = room[0], room[1], room[2:]
    below[DEAD] = -np.inf
    for node in range(2, len(children)):
        for side in range(2):
            along[side, node] = below[children[node, side]]
            for k in range(edges[node, side, 0], edges[node, side, 1]):
                along[side, node] += gains[ones[k]]
        below[node] = np.logaddexp(along[0, node], along[1, node])
    flow[-1] = 1.0
    for node in range(len(children) - 1, 1, -1):
        for side in range(2):
            if children[node, side] != DEAD:
                share = flow[node] * np.exp(along[side, node] - below[node])
                flow[children[node, side]] += share
                for k in range(edges[node, side, 0], edges[node, side, 1]):
                    chances[ones[k]] += share
    return float(below[-1])


def best_path(graph: tuple[Array, Array, Array], room: Array, gains: Floats, values: Array) -> None:
    """Set in `values` the variables of the solution with the largest sum of gains."""
    children, edges, ones = graph
    best, taken = room[0], room[1]
    best[DEAD] = -np.inf
    for node in range(2, len(children)):
        best[node] = -np.inf
        for side in range(2):
            total = best[children[node, side]]
            for k in range(edges[node, side, 0], edges[node, side, 1]):
                total += gains[ones[k]]
            if total > best[node]:
                best[node], taken[node] = total, side
    node = len(children) - 1
    while node != LEAF:
        side = int(taken[node])
        for k in range(edges[node, side, 0], edges[node, side, 1]):
            values[ones[k]] = True
        node = children[node, side]
