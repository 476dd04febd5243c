"""What a field can be marked with, as in `Annotated[str, Id]`."""


class Id:
    """The entity's id within its workflow: a string that never changes."""


class Phase:
    """Its phase: a string, a `Literal` of strings or an enum of them."""


class Parent:
    """The id of its parent, in any workflow; or "" or None. It is indexed."""


class OperatorWritable:
    """Operators and rules may set it. They may set no other."""


class ReadOnly:
    """Operators and rules may not set it, whatever else it is marked with."""


class Indexable:
    """SQLite keeps an index for listing by it."""


MARKERS = (Id, Phase, Parent, OperatorWritable, ReadOnly, Indexable)
