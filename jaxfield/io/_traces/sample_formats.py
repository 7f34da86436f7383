"""SEG-Y's kinds of samples. `order` is `"<"` or `">"`."""

from typing import Any

import numpy as np

from jaxfield._types import Floats

# By name: the code in the binary header, and the bytes per sample
SAMPLE_FORMATS = {
    "ibm": (1, 4),
    "int32": (2, 4),
    "int16": (3, 2),
    "gain": (4, 4),
    "float32": (5, 4),
    "float64": (6, 8),
    "int24": (7, 3),
    "int8": (8, 1),
    "int64": (9, 8),
    "uint32": (10, 4),
    "uint16": (11, 2),
    "uint64": (12, 8),
    "uint24": (15, 3),
    "uint8": (16, 1),
}


def decode_samples(raw: Any, name: str, order: Any) -> Floats:
    """From bytes as `[trace, byte]`."""
    if name.endswith("24"):
        parts = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
        top = parts[..., 0].view(np.uint8 if name == "uint24" else np.int8)
        return 65536.0 * top + 256.0 * parts[..., 1] + parts[..., 2]
    if name not in ("ibm", "gain"):
        return raw.view(np.dtype(name).newbyteorder(order)).astype(float)
    words = raw.view(f"{order}i4").astype(np.int32)
    if name == "gain":
        return np.ldexp(
            (words & 0xFFFF).astype(np.uint16).view(np.int16), -(words >> 16 & 0xFF), dtype=float
        )
    sizes = np.ldexp((words & 0xFFFFFF).astype(float), 4 * (words >> 24 & 0x7F) - 280)
    return np.negative(sizes, where=words < 0, out=sizes)


def _as_ibm(samples: Floats) -> Any:
    sizes = abs(samples)
    powers = np.maximum(-(-np.frexp(sizes * (1 + 2.0**-25))[1] // 4), -64)
    fractions = np.minimum(np.ldexp(sizes, 24 - 4 * powers).round(), 0xFFFFFF).astype(np.int64)
    return np.where(fractions == 0, 0, (samples < 0) * 2**31 + (powers + 64) * 2**24 + fractions)


def encode_samples(samples: Floats, name: str, order: Any) -> Any:
    """As bytes, `[trace, byte]`. What the format cannot hold is refused."""
    if name == "gain":
        raise ValueError("Fixed point with gain is obsolete, and only read. Write 'float32'.")
    if "int" in name:
        span = 2.0 ** (8 * SAMPLE_FORMATS[name][1])
        low = 0 if name.startswith("u") else -span / 2
        fits = ((samples == samples.round()) & (samples >= low) & (samples < low + span)).all()
    else:
        fits = abs(samples).max() <= (7e75 if name == "ibm" else np.finfo(name).max)
    if not fits:
        raise ValueError(
            f"The samples do not fit {name}. Scale and round them, or give sample_format='float64'."
        )
    kind = {"ibm": "u4", "int24": "i4", "uint24": "u4"}.get(name, name)
    words = (_as_ibm(samples) if name == "ibm" else samples).astype(
        np.dtype(kind).newbyteorder(order), "C"
    )
    raw = words.view(np.uint8).reshape(*samples.shape, -1)
    if name.endswith("24"):
        raw = raw[..., 1:] if order == ">" else raw[..., :3]
    return raw.reshape(len(samples), -1)
