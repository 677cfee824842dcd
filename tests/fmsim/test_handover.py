"""People who relieve each other, tend two machines, or work in large crews."""

from tests import worked


@worked.worked("handover")
def test_worked_examples(example):
    worked.check(example)
