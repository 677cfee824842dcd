"""Bills of material, stock, yield, and starting just in time."""

from tests import worked


@worked.worked("materials")
def test_worked_examples(example):
    worked.check(example)
