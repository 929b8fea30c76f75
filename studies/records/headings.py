"""The headings that are recognised for each role, the surest first. See `heading_key` for their form."""

from collections.abc import Iterable

_WORDS = {
    "asset": [
        "asset assetid assetno assetnumber id",
        "unit unitid part partid item tag serial serialnumber specimen structure structurenumber "
        "structurenumber008 section bridge machine pump equipment ptnum patient subject name number no",
    ],
    "time": [
        "time date datum fecha inspectiondate dateofinspection dateofinspect090 inspected inspectedon "
        "timestamp",
        "t year years hours days months weeks cycles km miles life lifetime duration",
        "age",
    ],
    "reading": [
        "reading measurement value state grade condition rating",
        "wear level size depth thickness length increase degradation loss estimate",
    ],
    "work": ["action work workdone repair repaired replaced maintenance treatment"],
    "wear": ["wear wearlevel u"],
    "crack": ["crack cracklevel v"],
    "failed": ["failed failure event", "status"],
    "censored": ["censored suspended running"],
    "entry": ["entry entryage"],
    "installed": ["installed installedon installation installationdate"],
}
SPELLINGS = {role: [set(words.split()) for words in kinds] for role, kinds in _WORDS.items()}
NO_WORK = {"", "none", "nothing", "no", "0", "false", "inspect", "inspected", "inspection"}


def known(others: Iterable[str] = ()) -> set[str]:
    return set(others).union(*(words for kinds in SPELLINGS.values() for words in kinds))
