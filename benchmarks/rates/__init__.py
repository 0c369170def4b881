"""How often each test that a result page reports rejects where nothing is there, and where something is.

Each module here has `rates()`, which yields a `Rate` for each of its analysis's tests.
"""

from collections.abc import Sequence
from typing import NamedTuple


class Rate(NamedTuple):
    """`on_null` and `on_effect` say for each draw whether the test rejected at 5%."""

    test: str
    null: str
    on_null: Sequence[bool]
    effect: str
    on_effect: Sequence[bool]
