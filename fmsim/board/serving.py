"""Setting the board up, and serving it on the loopback address until it is stopped."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress
from threading import Thread
from types import FrameType

import uvicorn

from db.records import StoredPlan
from db.store import Store
from fmsim.board import forms, views
from fmsim.board.desk import Desk
from fmsim.board.guard import LOOPBACK, Guard, Keys
from fmsim.board.routes import application
from scheduler.model import InputError
from scheduler.model.naming import option
from scheduler.search.exiting import hold_the_compiler_at_exit


def plan_to_open(store: Store, shop: str | None) -> StoredPlan | None:
    """What was last made or released, of one shop or of any."""
    own = [h for h in store.headers() if h.origin != "revision" and shop in (None, h.shop)]
    last = max(
        own, key=lambda header: (header.released or header.created, header.number), default=None
    )
    return store.plan(last.number) if last else None


class Server(uvicorn.Server):
    """It listens from when it is made. Port 0 is any that is free."""

    def __init__(self, desk: Desk, port: int) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            why = os.strerror(error.errno or 0).lower()
            raise InputError(f"{option('port')}: cannot listen on {port}: {why}") from None
        self._desk, self.keys = desk, Keys(self._socket.getsockname()[1])
        config = uvicorn.Config(
            Guard(application(desk), self.keys),
            http="h11",
            ws="none",
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            # The page is told of a failure. The log would have the token in it.
            access_log=False,
            log_level="critical"
            if os.environ.get("FMSIM_TRACEBACK", "0") in ("", "0")
            else "error",
        )
        super().__init__(config)

    def serve_until_stopped(self, beside: Callable[[], object] = lambda: None) -> None:
        Thread(target=beside, daemon=True).start()
        # The first answer is worked out while the browser starts.
        Thread(target=views.board, args=(self._desk, forms.Nothing()), daemon=True).start()
        with self._socket, suppress(KeyboardInterrupt):
            self.run([self._socket])
        hold_the_compiler_at_exit()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._desk.watcher.stop.set()
        super().handle_exit(sig, frame)
