"""The function that returns an accessor."""

from tests.api.option_cases import TABLE, call, changes

ENTRIES = [
    call("pdzoom.zoom", obj=TABLE),
    changes("obj", TABLE.groupby("site"), on="pdzoom.zoom"),
]
