"""LD, AK01 and AK02: the published makespans beside SPT, the classic method and the main one."""

from dataclasses import replace

from peers import checked, header, read, row, setting

from fmsim.examples import example_folder
from scheduler.model import MINUTE, Options
from scheduler.search.solve import solve

# Earlier work and the result, as the article prints them, and the optimum that CP-SAT proves.
FIGURES = {"ld": ("439, 420", 410, 370), "ak01": ("5950", 5436, 5300), "ak02": ("", 4700, 4400)}


def main() -> None:
    print(setting(), "\n")
    methods = "spt", "classic", "tabu, 2 s", "tabu in lots of 1, 10 s"
    header("shop", "earlier work", "the article", "optimum", *methods)
    for name, figures in FIGURES.items():
        shop = read(example_folder(name))
        single = replace(shop, orders=tuple(replace(order, lot_size=1) for order in shop.orders))
        solutions = [solve(shop, Options(method, time_limit=60)) for method in ("spt", "classic")]
        solutions += [checked(shop, 2), checked(single, 10)]
        row(name, *figures, *(solution.schedule.makespan // MINUTE for solution in solutions))


if __name__ == "__main__":
    main()
