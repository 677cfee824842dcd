"""The workflow as a server would call it: with values, a watcher, and on several threads."""

import ast
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Barrier

import pytest

from db.store import Store
from fmsim import workflow
from fmsim.reading.files.given import GivenFile
from fmsim.reading.rules.declared import READERS
from fmsim.whatif.scenario import as_it_is
from fmsim.whatif.studies import Effort, simulate
from fmsim.workflow import booking, planning
from fmsim.workflow.replanning import News
from fmsim.workflow.solving import solve
from fmsim.workflow.validating import of_plan
from scheduler.model import InputError, Options
from scheduler.model.rules import SHOP_RULES, modules_in
from scheduler.watching import Stopped, Watcher
from tests.shops import example, planned

QUICK = Options(iterations=2000, workers=1)


def test_a_plan_is_booked_and_replanned_from_uploads_and_nothing_is_printed(capsys):
    store, heard = Store("plans.db", create=True), []
    first = planning.plan(store, example("sample"), None, QUICK)
    p = first.schedule.operations[0]
    row = f"order,step,machine,start,end\n{p.order},{p.step},{p.machine},0,1"
    booking.book(store, first, GivenFile("floor.csv", row.encode()), None, False, heard.append)
    orders = GivenFile("rush.csv", f"order,part\nrush,{first.schedule.shop.parts[0].name}".encode())
    draft = planning.replanned(store, first, News("1", orders=[orders]), QUICK, heard.append)
    assert "rush" in draft.schedule.order_ends and p.key in draft.schedule.progress.started
    with pytest.raises(InputError, match=r"^cancel: "):
        planning.replanned(store, first, News("1", cancel=["nobody's"]), QUICK, heard.append)
    assert capsys.readouterr() == ("", "")


def test_the_workflow_knows_no_path_and_no_flag():
    for file in Path(workflow.__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text())))
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
        assert not [text for text in texts if re.search(r"--[a-z]", text)], file.name
        assert not {"Path", "open", "print"} & {n.id for n in nodes if isinstance(n, ast.Name)}


@pytest.mark.parametrize("robust", [False, True])
def test_the_token_stops_a_search_and_its_best_plan_is_stored(robust):
    watcher = Watcher(status=lambda _: watcher.stop.set())
    shop, endless = replace(example("machine-shop"), robust=robust), Options(iterations=10**10)
    stored = planning.plan(Store("plans.db", create=True), shop, None, endless, watcher)
    assert stored.search.stopped == "interrupted" and of_plan(stored).valid


def test_two_plans_at_once_are_those_made_one_after_the_other():
    store, shops = Store("plans.db", create=True), [example("machine-shop"), example("ak01")]
    with ThreadPoolExecutor() as threads:
        both = list(threads.map(lambda shop: planning.plan(store, shop, None, QUICK), shops))
    assert {stored.header.number for stored in both} == {1, 2}
    for stored, shop in zip(both, shops, strict=True):
        assert set(stored.schedule.operations) == set(solve(shop, QUICK).schedule.operations)


def test_stopping_one_study_leaves_the_processes_of_another_alone():
    plan, midway = planned(example("fms-cell")), Barrier(2, timeout=120)

    def study(stops):
        def count(_, done, total):
            if done == 3:
                midway.wait()
                if stops:
                    watcher.stop.set()

        watcher = Watcher(count=count)
        return simulate(plan, as_it_is(plan.shop), Effort(60, workers=2, watcher=watcher)).result

    with ThreadPoolExecutor() as threads:
        stopped, whole = threads.submit(study, True), threads.submit(study, False)
    assert isinstance(stopped.exception(), Stopped)
    assert whole.result() == simulate(plan, as_it_is(plan.shop), Effort(60, workers=1)).result


@pytest.mark.parametrize(
    "layer", ["fmsim.reading", "scheduler.checker", "fmsim.floor", "scheduler.search.kernel"]
)
def test_every_rule_has_its_module_in_each_layer(layer):
    enforces = layer.endswith(("checker", "floor"))
    asked = [rule.name for rule in SHOP_RULES if rule.enforced or not enforces]
    assert list(modules_in(f"{layer}.rules", enforces)) == asked


def test_all_that_a_rule_declares_is_read_and_nothing_else():
    declared = {f"{c.table}.{c.name}" for rule in SHOP_RULES for c in rule.columns}
    declared |= {table.name for rule in SHOP_RULES for table in rule.tables}
    declared |= {f"settings.{name}" for rule in SHOP_RULES for name in rule.settings}
    assert declared == READERS.keys()
