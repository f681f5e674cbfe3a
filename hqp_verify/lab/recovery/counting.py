"""Count every solution of a part's equations, by a search that remembers what it has solved."""

import numpy as np

from hqp_verify.lab.recovery import search_loops as loops
from hqp_verify.lab.recovery.answers import Answer, log_prior
from hqp_verify.lab.recovery.budget import Budget
from hqp_verify.lab.recovery.equations import Equations
from hqp_verify.lab.recovery.parts import Contradiction
from hqp_verify.model.arrays import Floats, Integers

# Compiled, a step of work takes about 10 ns. Ctrl-C and the clock are heard between slices.
SLICE = 2_000_000
LARGEST_GRAPH_BYTES = 400_000_000
_FIRST_NODES = 4096


class Counter:
    """A search that can be given more work, a little at a time."""

    def __init__(self, system: Equations, budget: Budget) -> None:
        self._system, self._budget = system, budget
        self._search = _start(system)
        self.out_of_room = False

    @property
    def example(self) -> Integers | None:
        """A labelling that fits, if one has been met."""
        if not self._search.registers[loops.HAS_EXAMPLE]:
            return None
        return self._system.labels(self._search.example == 1)

    def advance(self, work: float) -> bool:
        """Search for this much more work, or until time is up, and say whether it has finished."""
        registers = self._search.registers
        stop = registers[loops.TOTAL_WORK] + work
        while (before := int(registers[loops.TOTAL_WORK])) < stop and not self.out_of_room:
            if not self._budget.seconds:
                break
            plain = self._budget.plain_work
            allowance = int(min(plain if plain > 0 else SLICE, stop - before))
            status = self._budget.run(loops.advance, self._search, allowance)
            self._budget.charge(int(registers[loops.TOTAL_WORK]) - before)
            if status == loops.FINISHED:
                return True
            if status == loops.FULL:
                self._grow()
        return False

    def answer(self, prior: Floats) -> Answer:
        """The exact posterior, once the search has finished."""
        search, system, run = self._search, self._system, self._budget.run
        if search.registers[loops.RESULT] == loops.DEAD:
            raise Contradiction
        nodes = search.registers[loops.NODES]
        graph = search.children[:nodes], search.edges[:nodes], search.ones
        chances, best = np.zeros(len(system.item)), np.zeros(len(system.item), bool)
        gains = system.gains(np.broadcast_to(log_prior(prior), system.shape))
        run(loops.marginals, graph, np.zeros((4, nodes)), gains, chances)
        probabilities = system.by_item(chances, 1 - chances)
        run(loops.best_path, graph, np.zeros((2, nodes)), system.gains(probabilities), best)
        paths = [0, 1]
        for zero, one in zip(*graph[0][2:].T.tolist(), strict=True):
            paths.append(paths[zero] + paths[one])
        seen = system.by_item(search.seen[:, 1], search.seen[:, 0])
        return Answer(system.labels(best), probabilities, seen, seen, paths[-1], "exact")

    def _grow(self) -> None:
        old = self._search
        nodes = min(8 * len(old.keys), LARGEST_GRAPH_BYTES // (8 * len(old.key) + 48))
        self.out_of_room = nodes <= len(old.keys)
        if not self.out_of_room:
            # Starting again costs an eighth more, and saves code that would move the graph.
            self._search = _start(self._system, nodes)._replace(
                example=old.example, registers=old.registers
            )
            old.registers[: loops.TOTAL_WORK] = _FIRST_REGISTERS[: loops.TOTAL_WORK]


_FIRST_REGISTERS = 0, 0, 2, 0, loops.DESCEND, 0, 0


def _start(system: Equations, nodes: int = _FIRST_NODES) -> loops.SearchState:
    """Allocate the state of a new search through these equations."""
    count, variables = len(system.totals), len(system.item)
    sizes = np.bincount(system.rows, minlength=count)
    degrees = np.bincount(system.columns, minlength=variables)
    # Each need gets a field of the key wide enough for its total, after the variables' bits.
    width = int(system.totals.max()).bit_length()
    word, place = np.divmod(np.arange(count), loops.KEY_BITS // width)
    word, unit = word + variables // loops.KEY_BITS + 1, 1 << (place * width)
    key = np.zeros(word[-1] + 1, np.int64)
    np.add.at(key, word, unit * system.totals)
    pools = count if system.default is not None else count - system.shape[0]
    memberships = np.unique((system.columns * count + system.rows)[system.rows < pools])
    like_a_plate = np.bincount(memberships // count).max() <= 2
    return loops.SearchState(
        row_starts=np.concatenate([[0], sizes.cumsum()]),
        row_variables=np.ascontiguousarray(system.columns),
        column_starts=np.concatenate([[0], degrees.cumsum()]),
        column_equations=system.rows[np.argsort(system.columns, kind="stable")],
        order=_sweep(system, pools) if like_a_plate else np.zeros(0, np.int64),
        log_factorial=np.log(np.arange(sizes.max() + 1).clip(1)).cumsum(),
        key_word=word,
        key_unit=unit,
        need=system.totals.copy(),
        free=sizes,
        value=np.full(variables, loops.UNSET, np.int8),
        key=key,
        trail=np.zeros(variables, np.int64),
        frames=np.zeros((variables, 7), np.int64),
        table=np.zeros(2 * nodes + 1, np.int32),
        keys=np.zeros((nodes, len(key)), np.int64),
        children=np.zeros((nodes, 2), np.int32),
        edges=np.zeros((nodes, 2, 2), np.int32),
        ones=np.zeros(4 * nodes + variables, np.int32),
        seen=np.zeros((variables, 2), bool),
        example=np.zeros(variables, np.int8),
        registers=np.array(_FIRST_REGISTERS, np.int64),
    )


def _sweep(system: Equations, pools: int) -> Integers:
    """An order of the pools' equations that keeps few half solved, so that branches meet often.

    On a plate it goes row by row, and all that is remembered is what the columns still need.
    """
    holders: list[list[int]] = [[] for _ in range(system.shape[0])]
    for e, item in zip(system.rows.tolist(), system.item[system.columns].tolist(), strict=True):
        if e < pools:
            holders[item].append(e)
    neighbours: list[set[int]] = [set() for _ in range(pools)]
    for group in holders:
        for e in group:
            neighbours[e].update(group)
    cost = np.log1p(system.totals[:pools])
    opening = np.array([cost[list(near)].sum() for near in neighbours])
    opened, order = np.zeros(pools, bool), []
    for _ in range(pools):
        order.append(chosen := int((opening - cost).argmin()))
        opening[chosen] = np.inf
        for e in neighbours[chosen]:
            if not opened[e]:
                opened[e] = True
                opening[list(neighbours[e])] -= cost[e]
    return np.array(order, np.int64)
