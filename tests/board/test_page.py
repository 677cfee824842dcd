"""A planner's day on the board, in real Chromium."""

from playwright.sync_api import expect

from tests.board.conftest import QUICK, TABLES
from tests.browser import NASTY, box_of, gantt, middle
from tests.shops import write_shop


def opened(page, board):
    page.goto(board.address)
    page.wait_for_selector("body[data-ready]")
    assert "token" not in page.url


def drop(page, **tables):
    page.evaluate(
        """tables => {
            const dataTransfer = new DataTransfer();
            for (const [name, rows] of Object.entries(tables)) {
                dataTransfer.items.add(new File([rows.replaceAll(" | ", "\\n")], `${name}.csv`));
            }
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        tables,
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def drag(page, job, onto, while_held=lambda: None):
    """So that it starts where another job does, and in that one's row."""
    start, end = box_of(page, **job), box_of(page, **onto)
    page.mouse.move(start["x"] + 8, middle(start)[1])
    page.mouse.down()
    page.mouse.move(end["x"] + 8, middle(end)[1], steps=3)
    while_held()
    page.mouse.up()


def test_a_day_from_dropped_files_to_a_release_that_the_command_line_finds(serve, page, fmsim):
    opened(page, serve())
    drop(page, **TABLES | {"orders": TABLES["orders"].replace("B,pin", "B,pen")})
    expect(page.locator("#checked")).to_contain_text(
        "orders.csv, row 3, column part: unknown part 'pen'"
    )
    drop(page, orders=TABLES["orders"])
    expect(page.locator("#checked")).to_contain_text("Works can be planned")
    press(page, "Plan it")
    figures, effect = page.locator("#figures"), page.locator("#effect")
    expect(figures).to_contain_text("1 of 2")

    page.mouse.click(*middle(box_of(page, order="A", step="10")))
    expect(page.locator("#reason")).to_have_text(
        "Its longest delay is 2 h: behind other work, most of all on LATHE."
    )

    def only_the_mill_is_dimmed():
        assert gantt(page, "gantt.rows.filter(gantt.ghost.isBarred).map(row => row.name)") == [
            "MILL"
        ]

    drag(page, {"order": "A", "step": "10"}, {"order": "B"}, only_the_mill_is_dimmed)
    expect(effect).to_contain_text("Tardiness 2 h → 10 hNow late: BNow on time: A")
    drag(page, {"order": "A", "step": "20"}, {"order": "B"})
    expect(page.locator(".refusal")).to_contain_text("stays where it was: only MILL can do it")
    page.reload()
    expect(page.locator("#standing")).to_have_text("Plan 1 1 unsaved edit Save")
    page.keyboard.press("Control+z")
    expect(effect).to_contain_text("Undone: Move A step 10 to LATHE")
    press(page, "↷ Redo")
    expect(page.locator("#standing")).to_contain_text("1 unsaved edit")

    press(page, "Improve")
    expect(effect).to_contain_text("ImproveTardiness stays the same")
    press(page, "Quote")
    page.get_by_label("Part", exact=True).fill("pin")
    page.get_by_label("Quantity").fill("1")
    page.keyboard.press("Enter")
    expect(page.locator("dialog .verdict")).to_have_text("Done Mon 4 Mar 14:00")
    press(page, "Add it to the plan as Q-1")
    expect(figures).to_contain_text("1 of 3")
    assert len(fmsim("list", "--json").json["plans"]) == 1

    press(page, "Review and release")
    expect(page.locator("dialog")).to_contain_text("✓ Valid")
    expect(page.locator("dialog")).to_contain_text("New ordersQ-1")
    press(page, "Save as draft")
    expect(page.locator("#standing")).to_have_text("Plan 2 draft")
    press(page, "Review and release")
    press(page, "Release")
    expect(page.locator("#standing")).to_have_text("Plan 2 released")
    plan = fmsim("show", "released", "--json").json
    assert {o["order"]: o["end"][11:16] for o in plan["orders"]} == {
        "A": "11:00",
        "B": "12:00",
        "Q-1": "14:00",
    }
    fmsim("validate", "released")

    with page.expect_popup() as lists:
        press(page, "Print lists")
    expect(lists.value.locator("h1")).to_have_text(["LATHE", "MILL"])
    drop(page, floor="order,step,start,end | A,10,2041-03-04 08:00,2041-03-04 10:30")
    press(page, "Take it in")
    expect(effect).to_contain_text("Booked floor.csv: 1 new of 1")
    assert gantt(page, "gantt.chart.bars.map(bar => bar.started ?? null)") == [
        "reported",
        None,
        None,
        None,
    ]
    assert fmsim("book", "--list", "--json").json["files"][0]["file"] == "floor.csv"
    page.get_by_role("tab", name="Plans").click()
    press(page, "Withdraw")
    expect(effect).to_contain_text("Withdrew floor.csv")


def test_the_keyboard_moves_a_job_and_a_remedy_is_applied_with_a_click(serve, page, fmsim):
    fmsim(
        "plan",
        write_shop("shop", **TABLES | {"orders": "order,part,due | A,axle,2041-03-04"}),
        *QUICK,
    )
    opened(page, serve())
    for key in ("ArrowRight", "ArrowDown", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("dialog h2")).to_have_text("Move A, step 10")
    page.keyboard.type("SPARE")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#effect")).to_contain_text("Move A step 10 to SPARE")

    press(page, "Machine down")
    page.get_by_label("Until").fill("2041-03-04T10:30")
    press(page, "Take it down")
    expect(page.locator("#reason")).to_contain_text(
        "Step 20 then has to wait for MILL, which is closed from Mon 4 Mar 16:00"
    )
    press(page, "What would it take?")
    expect(page.locator("dialog .remedy")).to_contain_text("30 min of overtime on MILL on Monday")
    press(page, "Apply")
    expect(page.locator("#effect")).to_contain_text("Now on time: A")

    fmsim("plan", "shop", *QUICK)
    fmsim("release", 2)
    press(page, "Bring the board up to date")
    expect(page.locator("#standing")).to_have_text("Plan 2 3 unsaved edits Save")
    expect(page.locator("#figures")).to_contain_text("0 of 1")


def test_names_full_of_markup_stay_text_and_inline_script_does_not_run(serve, page):
    board = serve()
    opened(page, board)
    drop(
        page,
        settings=f"setting,value | name,{NASTY}",
        routings=f"part,step,machine,time,needs,{NASTY} | {NASTY},1,{NASTY},5,{NASTY} too,x",
        resources=f"resource | {NASTY} too",
        orders=f"order,part,due,{NASTY} | {NASTY},{NASTY},1,{NASTY}",
        bom=f"part,item | {NASTY},{NASTY} item",
        stock=f"item,lead_time | {NASTY} item,3",
    )
    expect(page.locator("#checked")).to_contain_text(f"{NASTY} can be planned")
    press(page, "Plan it")
    expect(page.locator("h1")).to_have_text(NASTY)

    def shows_it(where):
        expect(page.locator(where)).to_contain_text(NASTY)
        assert page.locator("img").count() == 0

    for tab in ("Load", "Shortages", "Orders"):
        page.get_by_role("tab", name=tab).click()
        expect(page.get_by_role("tab", name=tab)).to_have_attribute("aria-selected", "true")
        shows_it("#panel")
    for view in ("person", "order", "machine"):
        page.check(f"input[value={view}]")
        page.mouse.move(*middle(box_of(page, order=NASTY)), steps=2)
        shows_it(".gantt-tip")
    press(page, NASTY)
    press(page, "Hold")
    shows_it("#effect")
    press(page, "Review and release")
    expect(page.locator("dialog")).to_contain_text("Put on hold")
    shows_it("dialog")

    other = page.context.new_page()
    other.goto(board.address)
    script = (
        "Object.assign(document.createElement('script'), {textContent: 'document.title = 666'})"
    )
    assert other.evaluate(f"document.head.append({script}), document.title") != "666"
