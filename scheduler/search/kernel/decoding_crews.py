"""From the diaries back to named crews, their mannings, and each resource's turns."""

from collections import defaultdict
from collections.abc import Iterator

from scheduler.model import Alternative, Crew, Manning, OperationKey
from scheduler.search.kernel.arrays.layout import RUNS, SETS_UP, Array
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.encoding.encoding import Encoding


class OpenCrews:
    """Takes in the operations in the order of the list."""

    def __init__(self, encoding: Encoding, posts: Array, board: Board) -> None:
        self._encoding, self._board = encoding, board
        self._names, self._posts = list(encoding.shop.resource), posts[["role", "slot"]].tolist()
        self.mannings: dict[OperationKey, tuple[Manning, ...]] = {}
        self._turns: dict[str, list[tuple[int, OperationKey]]] = defaultdict(list)
        # Who takes a resource at an instant, and those that have to let other work start first.
        self._takers: dict[tuple[str, int], list[OperationKey]] = defaultdict(list)
        self._behind: set[tuple[int, OperationKey]] = set()

    def add(self, task: int) -> Crew:
        """Returns the operation's first crew."""
        way = self._encoding.ways[self._board.choice[task]]
        found, key = list(self._crews(task, way.alternative)), way.operation.key
        start, end = self._board.timing[task][["start", "end"]].tolist()
        for _, _, taken in found if not way.joins else ():
            for name, instant in taken.items():
                self._turns[name].append((instant, key))
                # A setter who came for the changeover may be free for other work once this starts.
                if instant < start and not way.alternative.handover:
                    self._behind.update((start, other) for other in self._takers[name, start])
                if end > instant:
                    self._takers[name, instant].append(key)
        if way.alternative.handover:
            self.mannings[key] = tuple(manning for manning, _, _ in found)
        return next(manning.crew for manning, is_change, _ in found if not is_change)

    def _crews(self, task: int, way: Alternative) -> Iterator[tuple[Manning, bool, dict[str, int]]]:
        """Each with whether it is of the changeover, and when it takes each resource."""
        times, ticks = self._board.timing[task], self._encoding.ticks
        fields = ["start", "end", "resource", "amount", "post"]
        entries = iter(
            self._board.diary[times["entries_from"] : times["entries_to"]][fields].tolist()
        )
        for start, end, _, count, is_change in entries:
            # Pallets have no posts, and keep their place among the needs.
            names = {RUNS: list(way.needs), SETS_UP: list(way.setup_needs)}
            taken, has_setters = dict[str, int](), False
            for since, _, resource, amount, post in (next(entries) for _ in range(count)):
                role, slot = self._posts[post]
                names[role][slot], has_setters = self._names[resource], role == SETS_UP
                taken |= {self._names[resource]: since} if amount else {}
            setters = tuple(names[SETS_UP]) if has_setters else ()
            crew = Crew((), setters) if is_change else Crew(tuple(names[RUNS]), setters, way.shares)
            yield Manning(ticks(start), ticks(end), crew), bool(is_change), taken

    def turns(self) -> dict[str, list[OperationKey]]:
        """A task that is later in the list may have found a gap, so turns go by time."""
        return {
            name: [key for _, key in sorted(own, key=lambda turn: (turn[0], turn in self._behind))]
            for name, own in self._turns.items()
        }
