"""The reports, in real Chromium."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from tests.browser import NASTY, box_of, colour_at, gantt, middle
from tests.shops import write_shop

QUICK = ("--iterations", 3000)


@pytest.fixture
def opened(page):
    """Opens a report, with no network."""
    page.context.set_offline(True)

    def open_report(name):
        page.goto(Path(name).resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    return open_report


def hover(page, **job):
    page.locator("#gantt").scroll_into_view_if_needed()
    page.mouse.move(*middle(box_of(page, **job)))
    return page.locator("#gantt .gantt-tip")


def test_hover_zoom_pan_search_and_sorting(fmsim, opened):
    fmsim("example", "machine-shop")
    fmsim("plan", "machine-shop", *QUICK)
    plan = fmsim(
        "replan",
        1,
        "--at",
        "2027-03-02 12:00",
        "--down",
        "MILL-1",
        "2027-03-02 12:00",
        "2027-03-03",
        *QUICK,
        "--json",
    ).json
    fmsim("simulate", 2, "--runs", 5, "--report", "plan.html")
    page = opened("plan.html")
    expect(page.locator("#verdict")).to_contain_text("Late orders to expect")
    names = {"setup", "changeover", "late order", "closed", "downtime", "critical path", "moved"}
    assert names <= set(page.locator(".gantt-legend span").all_inner_texts())
    for chart in ("states", "search", "histogram", "order-ends"):
        expect(page.locator(f"#{chart} .main-svg").first).to_be_visible()

    first = min(plan["operations"], key=lambda op: (op["start"], op["end"]))
    tip = hover(page, order=first["order"], lot=1, step=first["step"])
    expect(tip).to_contain_text(f"{first['order']} lot 1, step {first['step']}")
    expect(tip).to_contain_text("Mon 1 Mar 06:00 to")

    def span():
        return gantt(page, "[gantt.axis.time(0), gantt.axis.time(gantt.width)]")

    whole = span()
    page.click("#zoom-in")
    near = span()
    assert near[1] - near[0] == pytest.approx((whole[1] - whole[0]) / 2)
    box = page.locator(".gantt-view").bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 100, steps=4)
    page.mouse.up()
    assert span()[0] - near[0] == pytest.approx(200 / gantt(page, "gantt.axis.scale"))

    page.fill("#find", "wo-1007")
    expect(page.locator("#found")).to_have_text("WO-1007")
    count = sum(op["order"] == "WO-1007" for op in plan["operations"])
    assert gantt(page, "gantt.litItems.length") == count
    page.check("input[value=order]")
    assert "WO-1007 / 2" in gantt(page, "gantt.rows.map(row => row.name)")

    page.click("#orders th:has-text('quantity')")
    quantities = list(map(int, page.locator("#orders td:nth-child(3)").all_inner_texts()))
    assert quantities == sorted(quantities) and len(quantities) == 120
    assert page.pdf().count(b"/Type /Page\n") > 18, "each machine's list has a page"


def test_closed_time_folds_away_and_a_holiday_is_not_downtime(fmsim, opened):
    write_shop(
        "shop",
        routings="part,step,machine,time | p,10,SAW,8h | p,20,MILL,8h",
        orders="order,part | A,p",
        machines="machine,calendar | SAW,days | MILL,days",
        shifts="calendar,days,start,end | days,Mon-Fri,08:00,16:00",
        downtime="start,end | 2027-03-08,2027-03-08",
        settings="setting,value | start,2027-03-05 08:00",
    )
    fmsim("plan", "shop", *QUICK, "--report", "plan.html")
    page = opened("plan.html")
    expect(page.locator("#verdict")).to_contain_text("confirms the times")

    def gap():
        """Between sawing on Friday and milling on Tuesday, in widths of a bar."""
        one, other = (box_of(page, step=step) for step in ("10", "20"))
        return (other["x"] - one["x"]) / one["width"] - 1

    assert gap() == pytest.approx(11, rel=0.05)
    page.check("#fold")
    assert gap() == pytest.approx(0, abs=0.02)
    expect(hover(page, step="20")).to_contain_text("Tue 9 Mar 08:00 to Tue 9 Mar 16:00")
    assert colour_at(page, step="20") == "#8ecae6"
    hours = page.evaluate("document.getElementById('states').data.map(t => [t.name, t.x[0]])")
    assert dict(hours) == {"working": 8, "idle": 8, "closed": 88}


def nasty_shop():
    return write_shop(
        "s",
        settings=f"setting,value | name,{NASTY} | vehicles,1",
        routings=f"part,step,machine,time | {NASTY},1,{NASTY},5",
        orders=f"order,part,due | {NASTY},{NASTY},1",
        transport="from,to,time | LU,*,2",
    )


def test_names_stay_text_in_html(fmsim, opened):
    fmsim("plan", nasty_shop(), "--report", "plan.html")
    page = opened("plan.html")
    expect(page.locator("h1")).to_contain_text(NASTY)
    expect(hover(page, order=NASTY)).to_contain_text(NASTY)
    expect(hover(page, vehicle=1)).to_contain_text(f"LU to {NASTY}")
    Path("s.toml").write_text(f"name = '{NASTY}'\nvariation = 0.1\ndemand = [2, 3]")
    fmsim("compare", "s", "s.toml", "--runs", 10, "--workers", 1, "--report", "study.html")
    page = opened("study.html")
    expect(page.locator("#verdict")).to_contain_text(f"{NASTY} (demand 3)")
    expect(page.locator("#makespan .errorbar")).to_have_count(2)
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("chart", ["gantt", "graph", "search"])
def test_pictures(fmsim, chart):
    fmsim("example", "ld")
    fmsim("plan", "ld", "--method", "classic", "--iterations", 20)
    fmsim("report", 1, "-o", "ld.png", "--chart", chart)
    assert Path("ld.png").read_bytes().startswith(b"\x89PNG")
    fmsim("plan", nasty_shop())
    fmsim("report", 2, "-o", "s.svg", "--chart", chart)
    assert any(NASTY in text for text in ElementTree.parse("s.svg").getroot().itertext())


def test_each_short_item_has_a_chart_of_its_stock(fmsim, opened):
    write_shop(
        "shop",
        routings="part,step,machine,time | axle,10,LATHE,10",
        orders="order,part,quantity | A,axle,2 | B,axle,3",
        bom=f"part,item | axle,{NASTY} | axle,oil",
        stock=f"item,on_hand,lead_time | {NASTY},2,100 | oil,50,",
    )
    fmsim("plan", "shop", *QUICK, "--report", "plan.html")
    page = opened("plan.html")
    expect(page.locator("#materials")).to_contain_text(NASTY)
    expect(page.locator("#stock-0 .main-svg").first).to_be_visible()
    expect(page.locator("#stock-1")).to_have_count(0)
    levels = page.evaluate("document.getElementById('stock-0').data[0].y")
    assert levels[:4] == [2, 0, 3, 0]


def test_a_list_has_what_the_machine_needs_and_marks_what_changed(fmsim):
    write_shop(
        "shop",
        settings="setting,value | start,2027-03-01 06:00",
        routings="part,step,machine,time,description | axle,10,LATHE,10.01,<b>face | axle,20,MILL,5,",
        orders="order,part,quantity,due,customer | A,axle,4,2027-03-05,Acme",
        bom="part,item,quantity,unit | axle,bar,0.5,m",
        stock="item,on_hand | bar,9",
    )
    write_shop(".", rush="order,part,quantity,due | R,axle,1,2027-03-01 06:20")
    fmsim("plan", "shop", *QUICK)
    fmsim("release", 1)
    fmsim("replan", 1, "--at", "2027-03-01 06:00", "--orders", "rush.csv", *QUICK)
    assert "2 lists of plan 2" in fmsim("lists", 2, "-o", "lists.html").text
    lathe = Path("lists.html").read_text("utf-8").split("<section>")[1]
    assert "&lt;b&gt;face" in lathe
    rush, old = (" ".join(re.sub("<.*?>", " ", row).split()) for row in lathe.split("<tr>")[3:])
    assert "plan 2, DRAFT" in lathe and "◆ new" in rush and "◆" not in old
    assert old.startswith("2 06:10 to 06:50 A Acme axle, step 10")
    assert old.endswith("Fetch 2 m bar. 4 2027-03-05 MILL")
    fmsim("lists", 2, "--for", "5 min", "-o", "soon.html")
    assert "Acme" not in Path("soon.html").read_text("utf-8")


def test_the_heat_map_marks_an_overload_and_green_is_not_for_agreement(fmsim, opened):
    write_shop(
        "shop",
        settings="setting,value | start,2027-03-01",
        routings="part,step,machine,time | a,10,M,18h",
        orders="order,part,due | A,a,2027-03-02 | B,a,2027-03-02",
    )
    fmsim("plan", "shop", *QUICK, "--report", "plan.html")
    page = opened("plan.html")
    expect(page.locator("#load td.over")).to_contain_text("▲150%")
    expect(page.locator("#verdict .good")).to_have_count(0)
    expect(page.locator("#states .bartext").first).to_have_text("36")
