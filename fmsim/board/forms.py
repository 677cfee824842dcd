"""What the routes take. A file comes as its bytes: no route takes a path."""

import re
from typing import Annotated, Literal

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field, RootModel

from fmsim.reading.files.given import GivenFile
from fmsim.reading.files.text_files import legible
from fmsim.workflow import edits
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.edits import Edit, NewsTable
from scheduler.model import OperationKey

MOST_FILES = 40
Text = Annotated[str, Field(max_length=1000)]
# As it would be typed: a date with a time or, in an undated shop, a number.
Typed = Annotated[str, Field(min_length=1, max_length=100)]


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


class Nothing(Form):
    pass


class OnePlan(Form):
    plan: Typed


class OneOrder(Form):
    order: Text


class Load(Form):
    by: Literal["day", "week"] = "week"


class CarryOver(Form):
    assume_plan: bool | None = None


class Enquiry(Form):
    part: Text
    quantity: Typed
    order: Text | None = None


class Numbered(Form):
    number: Annotated[int, Field(ge=1, le=10**9)]


class Upload(Form):
    name: Annotated[str, Field(min_length=1, max_length=255)]
    data: Base64Bytes

    @property
    def file(self) -> GivenFile:
        return GivenFile(legible(re.split(r"[/\\]", self.name)[-1]), self.data)


class ShopFiles(Form):
    files: Annotated[list[Upload], Field(min_length=1, max_length=MOST_FILES)]
    name: Text | None = None
    start: Text | None = None


class OneFile(Form):
    file: Upload


class _OfJob(OneOrder):
    lot: int = 1
    step: Text

    @property
    def key(self) -> OperationKey:
        return OperationKey(self.order, self.lot, self.step)


class _Move(_OfJob):
    kind: Literal["move"]
    machine: Text
    start: Typed | None = None

    def edit(self, point: Standpoint) -> Edit:
        return edits.move(point.plan, self.key, self.machine, self.start)


class _Pin(_OfJob):
    kind: Literal["next", "unpin"]

    def edit(self, point: Standpoint) -> Edit:
        return (edits.do_next if self.kind == "next" else edits.unpin)(point.plan, self.key)


class _Hold(OneOrder):
    kind: Literal["hold", "resume"]

    def edit(self, point: Standpoint) -> Edit:
        return (edits.hold if self.kind == "hold" else edits.resume)(point.plan.shop, self.order)


class _Terms(OneOrder):
    kind: Literal["terms"]
    due: Text | None = None
    weight: Typed | None = None

    def edit(self, point: Standpoint) -> Edit:
        return edits.terms(point.plan.shop, self.order, self.due, self.weight)


class _Down(Form):
    kind: Literal["down"]
    machine: Text
    start: Typed
    end: Typed

    def edit(self, point: Standpoint) -> Edit:
        return edits.down(point.plan.shop, self.machine, self.start, self.end)


class _Overtime(Form):
    kind: Literal["overtime"]
    who: Annotated[list[Text], Field(min_length=1, max_length=100)]
    start: Typed
    end: Typed

    def edit(self, point: Standpoint) -> Edit:
        return edits.overtime(point, self.who, self.start, self.end)


class _News(OneFile):
    kind: Literal["file"]
    table: NewsTable

    def edit(self, point: Standpoint) -> Edit:
        return edits.from_file(point, self.table, self.file.file)


_AnyEdit = _Move | _Pin | _Hold | _Terms | _Down | _Overtime | _News


class AnEdit(RootModel[Annotated[_AnyEdit, Field(discriminator="kind")]]):
    pass
