"""Whether a fitted trend can be told from the anomaly."""

import numpy as np
from scipy.linalg import orth

from jaxfield._types import Floats
from jaxfield.fields._stations.trend import monomials
from jaxfield.findings import Code, Finding

_HIGHEST = 5  # degree
_BROAD = 0.85  # of what the trend leaves. Compact bodies gave up to 0.76, and broad ones from 0.9
_TAKEN = 0.1  # of the range of what it leaves
_CLEAR = 5.0  # standard deviations of chi²


def trend_findings(
    stations: Floats,
    values: Floats,
    sigma: Floats,
    regional: Floats,
    degree: int | None,
    data_set: str | None = None,
) -> list[Finding]:
    """`TREND_TOOK_ANOMALY`, if the trend leaves nothing, or nothing narrower than the survey.

    A compact body's anomaly dies away within the survey, and the rest of it fixes the trend. What
    two more degrees of the polynomial would fit does not, and the trend has taken its flanks.
    """
    if degree is None:
        return []

    def left_by(degree: int) -> tuple[Floats, float, int]:
        """The values less such a trend, their chi² beyond that of noise, and its freedom."""
        basis = orth(monomials(stations, min(degree, _HIGHEST)) / sigma[:, None], rcond=1e-9)
        scaled = values / sigma - basis @ (values / sigma @ basis)
        freedom = len(values) - basis.shape[1]
        return scaled * sigma, float(scaled @ scaled - freedom), freedom

    anomaly, signal, freedom = left_by(degree)
    chance, where = _CLEAR * np.sqrt(2 * freedom), f" of {data_set}" * (data_set is not None)
    if signal < chance:
        if left_by(0)[1] < 10 * chance:
            return []
        sentence = (
            f"The trend{where}, which varies by {np.ptp(regional):.3g}, has taken all of the "
            "anomaly and left the model nothing beyond the errors."
        )
    else:
        _, narrow, still_free = left_by(max(degree, 1) + 2)
        # A slope that was not fitted is the model's to explain, and no sign of a broad body.
        curved = signal if degree else left_by(1)[1]
        is_broad = curved > chance and narrow < (1 - _BROAD) * curved
        is_taken = abs(regional).max() > _TAKEN * np.ptp(anomaly)
        if not (is_broad and is_taken and 2 * still_free > len(values)):
            return []
        sentence = (
            f"The anomaly{where} is as broad as the survey, so the trend, from "
            f"{regional.min():.3g} to {regional.max():.3g}, has probably taken part of it. The "
            "model then holds too little, and may have false bodies of the other sign."
        )
    remedy = (
        "If the data's zero is known, fit no trend (`trend=None`). Otherwise take the regional "
        "field from a wider survey."
    )
    return [Finding(Code.TREND_TOOK_ANOMALY, sentence, remedy, data_set=data_set)]
