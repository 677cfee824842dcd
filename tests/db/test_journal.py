"""The journal under kills and concurrent writers."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import count

import pytest

from db.store import Store
from scheduler.model import Booking
from tests.db.test_store import add

KILLED = """
import os, signal, sys, sqlalchemy
from db.store import Store
from scheduler.model import Booking

for line in sys.stdin:
    if not (child := os.fork()):
        store = Store(sys.argv[1])
        journal, (action, left) = store.journal(store.headers()[0]), map(int, line.split())
        def step(*_):
            global left
            left -= 1
            if left < 0:
                os.kill(os.getpid(), signal.SIGKILL)
        for moment in ("after_cursor_execute", "commit"):
            sqlalchemy.event.listen(sqlalchemy.Engine, moment, step)
        if action:
            journal.add("f", [Booking("A", 1, "1", "M", n, n + 1, row=n) for n in range(100 * action)])
        else:
            journal.withdraw(1)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def journal_of(location):
    store = Store(location, create=True)
    add(store)
    return store.journal(store.headers()[0])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks a writer for each point")
def test_a_kill_after_any_statement_leaves_a_whole_file_or_none(location):
    journal = journal_of(location)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", KILLED, location], **pipes) as writer:
        # Book 100 rows, book them again with 100 more, and withdraw the first file.
        for action, before, after in ((1, 0, 100), (2, 100, 200), (0, 200, 200)):
            for statements in count():
                print(action, statements, file=writer.stdin)
                is_killed = int(writer.stdout.readline()) == -signal.SIGKILL
                assert len(journal.bookings()) == (before if is_killed else after)
                if not is_killed:
                    break
            assert statements > 4
    assert [bool(file.withdrawn) for file in journal.files()] == [True, False]


def test_eight_processes_book_overlapping_files_at_once(location):
    journal = journal_of(location)
    script = (
        "import sys\nfrom db.store import Store\nfrom scheduler.model import Booking\n"
        "store, first = Store(sys.argv[1]), int(sys.argv[2])\n"
        "rows = [Booking('A', 1, '1', 'M', n, n + 1, row=n) for n in (*range(first, first + 50), *range(900, 950))]\n"
        "store.journal(store.headers()[0]).add('f', rows)"
    )
    writers = [
        subprocess.Popen([sys.executable, "-c", script, location, str(50 * n)]) for n in range(8)
    ]
    assert [writer.wait() for writer in writers] == [0] * 8
    assert sorted(row.start for _, row in journal.bookings()) == [*range(400), *range(900, 950)]
    assert [file.number for file in journal.files()] == list(range(1, 9))


def test_rows_come_back_as_they_went_in_and_shops_are_kept_apart(location):
    journal, store = journal_of(location), Store(location)
    name = "x'); DROP TABLE bookings; -- %s :a ü"
    rows = [
        Booking(name, 2, "1", name, 1, 2, 3, 4, "paused", row=2),
        Booking("B", 1, "1", day=5, row=3),
    ]
    journal.add(name, rows)
    assert [row for _, row in journal.bookings([name, *map(str, range(2000)), "B"])] == rows
    other = replace(store.headers()[0], shop="other")
    assert store.journal(other).bookings() == store.journal(other).files() == []
