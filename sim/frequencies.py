"""How often each definition is called and each loop on bits iterates, found without expanding a call."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from edpc.hardware.schedule.tree import Call, Definition, Node, Repeat, Seq, While, definitions_in

Caller = Definition | None  # None is the schedule's own body
Iterations = Callable[[Caller, float], Iterable[tuple[While, float]]]


class Frequencies:
    """Without `iterations`, a loop on bits counts with one, as in a schedule's measures.

    `iterations` is given each caller with its number of calls. It gives those that these add to loops on bits, in the
    caller or in what that calls.

    Attributes:
        calls: How often each definition is called.
        by_caller: The same for each caller of it.
        loops: The iterations of each loop on bits, in all.
    """

    def __init__(self, tree: Seq, iterations: Iterations | None = None) -> None:
        self.calls = defaultdict[Caller, float](int, {None: 1})
        self.by_caller = defaultdict[Definition, dict[Caller, float]](lambda: defaultdict(int))
        self.loops, self._is_static = defaultdict[While, float](int), iterations is None
        for caller in (None, *reversed(definitions_in(tree))):
            for loop, count in iterations(caller, self.calls[caller]) if iterations else ():
                self.loops[loop] += count
            self._add(caller.body if caller else tree, caller, self.calls[caller])

    def _add(self, node: Node, caller: Caller, times: float) -> None:
        if isinstance(node, Seq):
            for child in node.children:
                self._add(child, caller, times)
        elif isinstance(node, Repeat):
            self._add(node.body, caller, times * node.count)
        elif isinstance(node, While):
            self.loops[node] += times * self._is_static
            self._add(node.body, caller, self.loops[node])
        elif isinstance(node, Call):
            self.calls[node.definition] += times
            self.by_caller[node.definition][caller] += times
