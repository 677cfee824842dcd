"""Who may use the board, tried on a server that the test starts."""

import base64
import json
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.request import Request, urlopen

import pytest

from fmsim.board import routes
from tests.board.conftest import QUICK, TABLES
from tests.shops import write_shop


def cookie_of(board):
    return board.ask("GET", f"/?token={board.keys.token}").headers["set-cookie"].split(";")[0]


def test_the_command_prints_one_line_and_serves_what_the_commands_give(fmsim):
    fmsim("plan", write_shop("shop", **TABLES), *QUICK)
    command = [sys.executable, "-m", "fmsim", "board", "shop", "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        line = run.stdout.readline()
        root, token = re.search(r"(http://127.0.0.1:\d+)/\?token=(\w{32,})$", line).groups()

        def get(route):
            asked = Request(f"{root}/api/{route}", headers={"Authorization": f"Bearer {token}"})
            return json.load(urlopen(asked))

        try:
            assert get("plans") == fmsim("list", "--json").json
            assert get("plans/1") == fmsim("show", 1, "--json").json
            assert get("load") == fmsim("load", "--json").json
            assert get("validate") == fmsim("validate", 1, "--json").json
            assert get("board")["plan"]["plan"] == 1
            taken = fmsim("board", "--port", root.rpartition(":")[2], "--no-browser", status=2)
            assert "cannot listen" in taken.text
        finally:
            run.send_signal(signal.SIGINT)
        out, err = run.communicate()
    assert (run.returncode, out, "Traceback" in err) == (0, "", False)
    assert "no file or folder nowhere" in fmsim("board", "nowhere", status=2).text


STOPPED_INSIDE_LLVM = """
import threading, time
from llvmlite.binding import ffi
from db.store import Store
from fmsim.board.desk import Desk
from fmsim.board.serving import Server
from scheduler.model import Options

def long_call():
    with ffi.lib._lock:
        server.should_exit = True
        threading.main_thread().join()
        time.sleep(1)
        print("the call ended", flush=True)

server = Server(Desk(Store("plans.db", create=True), Options()), 0)
server.serve_until_stopped(long_call)
"""


def test_a_board_that_is_stopped_while_it_compiles_does_not_exit_under_llvm(fmsim):
    command = [sys.executable, "-c", STOPPED_INSIDE_LLVM]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "the call ended\n")


def test_it_listens_on_the_loopback_address_alone(serve):
    assert serve().server._socket.getsockname()[0] == "127.0.0.1"


def test_every_route_needs_the_token(serve):
    board = serve()
    for route in routes.application(board.desk).routes:
        method, path = min(route.methods), route.path.replace("{plan}", "1")
        for headers in ({}, {"authorization": "Bearer é"}, {"cookie": f"fmsim-{board.keys.port}="}):
            assert board.ask(method, path, **headers).status == 401
    assert board.ask("GET", f"/api/plans?token={board.keys.token}").status == 401
    assert board.ask("GET", "/?token=guess").status == board.ask("GET", "/?token=").status == 401
    assert board("plans") == {"plans": []}


def test_the_token_is_exchanged_for_a_cookie_and_the_browsers_ticket_works_once(serve):
    board = serve()
    reply = board.ask("GET", f"/?token={board.keys.token}")
    assert (reply.status, reply.headers["location"]) == (303, "/")
    assert {"HttpOnly", "SameSite=strict"} <= set(reply.headers["set-cookie"].split("; "))
    assert board.keys.token not in reply.headers["set-cookie"]
    assert board.ask("GET", "/", cookie=cookie_of(board)).status == 200
    ticket = f"/?token={board.keys.ticket}"
    assert [board.ask("GET", ticket).status for _ in range(2)] == [303, 401]


def test_host_and_origin_are_checked(serve):
    board = serve()
    port, cookie = board.keys.port, cookie_of(board)

    def status(method="POST", **headers):
        return board.ask(
            method, "/api/stop" if method == "POST" else "/api/plans", cookie=cookie, **headers
        ).status

    assert status(origin=f"http://127.0.0.1:{port}") == 200
    assert status(host=f"localhost:{port}", origin=f"http://localhost:{port}") == 200
    for host in (f"rebound.example:{port}", "127.0.0.1", f"127.0.0.1.example:{port}"):
        assert status("GET", host=host) == status(host=host, origin=f"http://{host}") == 403
    for origin in ("http://other.example", f"http://127.0.0.1:{port + 1}", "null"):
        assert status(origin=origin) == status("GET", origin=origin) == 403
    assert status() == status("GET", sec_fetch_site="same-site") == 403


def test_every_answer_forbids_inline_script_and_framing(serve, fmsim):
    fmsim("plan", write_shop("shop", **TABLES), *QUICK)
    board = serve()
    replies = [board.ask("GET", p, cookie=cookie_of(board)) for p in ("/", "/api/lists", "/none")]
    for reply in (*replies, board.ask("GET", "/")):
        policy = reply.headers["content-security-policy"].split("; ")
        assert {"script-src 'self'", "frame-ancestors 'none'", "default-src 'none'"} <= set(policy)


def test_no_address_or_name_leads_to_a_file_on_the_server(serve):
    board, secret = serve(), write_shop("shop", **TABLES).resolve()
    for path in (
        "/board/guard.py",
        "/board/scripts/../guard.py",
        "/board/scripts/%2e%2e/guard.py",
        "/fmsim.db",
    ):
        assert board.ask("GET", path, cookie=cookie_of(board)).status == 404
    assert "path" in board("check", {"path": str(secret)}, status=400)["error"]
    data = base64.b64encode(b"nothing").decode()
    checked = board("check", {"files": [{"name": str(secret / "routings.csv"), "data": data}]})
    assert not checked["valid"] and str(secret) not in json.dumps(checked)
    assert not Path("routings.csv").exists()


def test_an_upload_over_the_limit_is_refused_before_it_is_read(serve, monkeypatch):
    board = serve()
    bearer = f"Bearer {board.keys.token}"
    with socket.create_connection(("127.0.0.1", board.keys.port)) as connection:
        head = f"Host: 127.0.0.1:{board.keys.port}\r\nAuthorization: {bearer}\r\nContent-Length: {10**9}"
        connection.sendall(f"POST /api/check HTTP/1.1\r\n{head}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    monkeypatch.setattr(routes, "_MAX_BODY_BYTES", 1000)
    in_chunks = board.ask("POST", "/api/check", iter([b" " * 600] * 2), authorization=bearer)
    assert in_chunks.status == 413 and "50 MB" in in_chunks.json["error"]


@pytest.mark.parametrize(
    "body", ["{", "[]", '{"kind": "fly"}', '{"kind": "move", "order": []}', "\xff"]
)
def test_a_request_that_makes_no_sense_gets_a_message(serve, body):
    board = serve()
    reply = board.ask("POST", "/api/edit", body, authorization=f"Bearer {board.keys.token}")
    assert reply.status == 400 and reply.json["error"]
