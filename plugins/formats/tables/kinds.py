"""Which files are tables of calls."""

import os
import re
from pathlib import Path

from quayplan.files import disk

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".html", ".htm")
_DCSA_KEY = re.compile(rb'"(?:vesselSchedules|carrierServiceCode)"\s*:')


def is_dcsa(path: Path) -> bool:
    if isinstance(path, disk.HeldFile):
        is_json = path.looks_like_json
    else:
        # A pipe can be read only once, so it is left to the reader of instances.
        is_json = path.suffix.lower() == ".json" and os.path.isfile(path)  # noqa: PTH113 (never raises)
    content = disk.read_bytes(path).replace(b"\0", b"") if is_json else b""
    return b'"quayplan-' not in content and _DCSA_KEY.search(content) is not None
