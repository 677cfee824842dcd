import json
import threading
from http.client import HTTPConnection
from typing import NamedTuple

import pytest

from db.store import Store
from fmsim.board.desk import Desk
from fmsim.board.serving import Server, plan_to_open
from scheduler.model import Options

QUICK = ("--iterations", 3000, "--workers", 1)
# A and B share the lathe, and only one of them can be on time there. The spare is slower.
TABLES = {
    "settings": "setting,value | start,2041-03-04 08:00 | name,Works",
    "routings": "part,step,machine,time | axle,10,LATHE,2h | axle,10,SPARE,5h | axle,20,MILL,1h | pin,10,LATHE,2h",
    "orders": "order,part,due,weight | A,axle,2041-03-04 11:00,1 | B,pin,2041-03-04 10:00,5",
    "machines": "machine,calendar | LATHE,days | SPARE,days | MILL,days",
    "shifts": "calendar,days,start,end | days,Mon-Fri,08:00,16:00",
}


class Reply(NamedTuple):
    status: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Served:
    """A board on the test's own database, and a client that has its token."""

    def __init__(self, options):
        store = Store("fmsim.db", create=True)
        self.desk = Desk(store, options)
        if stored := plan_to_open(store, None):
            self.desk.open(stored)
        self.server = Server(self.desk, 0)
        self.keys = self.server.keys
        self.address = self.keys.address(self.keys.token)
        self.thread = threading.Thread(target=self.server.serve_until_stopped)
        self.thread.start()

    def ask(self, method, path, body=None, **headers):
        """With no headers but those that are given."""
        connection = HTTPConnection("127.0.0.1", self.keys.port)
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        reply = Reply(response.status, dict(response.getheaders()), response.read().decode())
        connection.close()
        return reply

    def __call__(self, route, form=None, status=200):
        method, body = ("GET", None) if form is None else ("POST", json.dumps(form))
        reply = self.ask(method, f"/api/{route}", body, authorization=f"Bearer {self.keys.token}")
        assert reply.status == status, reply.text
        return reply.json


@pytest.fixture
def serve():
    """Ask for it before `page`, which then closes first and never meets a stopped server."""
    started = []

    def start(iterations=3000):
        started.append(Served(Options(iterations=iterations, workers=1)))
        return started[-1]

    yield start
    for served in started:
        served.desk.watcher.stop.set()
        served.server.should_exit = True
        served.thread.join()
