"""Reads a rate that a vessel may have of its own, and that the rule's data may give for all."""

from collections.abc import Sequence

import numpy as np

from quayplan.domain.choices import Amounts


def rates(
    name: str,
    data: object,
    vessel_fields: Sequence[object],
    otherwise: Sequence[float] | None = None,
) -> Amounts:
    amounts = np.zeros(len(vessel_fields)) if otherwise is None else np.array(otherwise, float)
    if (for_all := getattr(data, name, None)) is not None:
        amounts[:] = for_all
    for index, vessel in enumerate(vessel_fields):
        if (own := getattr(vessel, name)) is not None:
            amounts[index] = own
    return amounts
