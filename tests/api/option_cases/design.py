"""The keywords that state a design."""

from tests.api.option_cases import call, changes

ENTRIES = [
    changes("looks", 50),
    call("*.ungroup"),
    changes("key", [], on="*.ungroup"),
]
