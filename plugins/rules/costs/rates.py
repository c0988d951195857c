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
    fallbacks = [0.0] * len(vessel_fields) if otherwise is None else otherwise
    return np.array(
        [
            next(
                rate
                for rate in (getattr(own, name), getattr(data, name, None), fallback)
                if rate is not None
            )
            for own, fallback in zip(vessel_fields, fallbacks, strict=True)
        ]
    )
