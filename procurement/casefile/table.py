"""What is declared about a table. The declarations themselves are in `tables`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from procurement.casefile.columns import Column, title_of


@dataclass(frozen=True)
class Table:
    """One table of a case.

    Attributes:
        name: The name of its file or worksheet, and of its routes.
        columns: In the order that an exported file has.
        key: No two rows may agree on all of these columns.
        required: Whether a case without the table is refused.
        label: What pages call it. Blank: its name, capitalised.
        grouped_by: In a table with no key, the columns on which rows that belong together agree.
        rests_on: A table whose rows this one's are checked against, as a pin is checked against its offer.
        noun: What one row is called, as in "Add price break".
        intro: The sentence above its list.
        row_phrase: How the audit trail names a row, with columns in braces. Blank: "a row of" the table.
        form_order: The columns that come first on the form. The others follow in their declared order.
        listed: The columns of its list. Empty: all, in the order of the form.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    required: bool = False
    _: KW_ONLY
    label: str = ""
    grouped_by: tuple[str, ...] = ()
    rests_on: str = ""
    noun: str = "row"
    intro: str = ""
    row_phrase: str = ""
    form_order: tuple[str, ...] = ()
    listed: tuple[str, ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @property
    def title(self) -> str:
        return self.label or title_of(self.name)

    @property
    def key_columns(self) -> tuple[str, ...]:
        """The columns that address a row, or a group of rows in a table with no key."""
        return self.key or self.grouped_by

    def columns_in_order(self, first: Sequence[str]) -> list[Column]:
        """All columns: those named in `first`, then the others in their declared order."""
        others = [column for column in self.columns if column.name not in first]
        return [self.by_name[name] for name in first] + others

    @property
    def form_columns(self) -> list[Column]:
        return self.columns_in_order(self.form_order)

    @property
    def listed_columns(self) -> list[Column]:
        return [self.by_name[name] for name in self.listed] or self.form_columns

    @property
    def refers_to(self) -> set[str]:
        """The names of the tables whose codes it holds."""
        return {column.refers_to for column in self.columns if column.refers_to}

    @property
    def is_by_product(self) -> bool:
        """Whether every row is about exactly one product, so that a product's rows can be checked alone."""
        references = [column for column in self.columns if column.refers_to == "products"]
        return [column.name for column in references] == ["product"] and references[0].required
