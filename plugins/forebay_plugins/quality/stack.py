"""What the kinetics know of each layer in each lane, as records whose fields lie lane beside lane.

`stack[n, lane].nitrate.mass` reads as one number, and a loop over the lanes finds its numbers in a row, as vector
instructions need. To that end a record's fields are a row apart, and the next lane's record starts one number later.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided

SUBSTANCES = ("algae", "detritus", "ammonium", "nitrate", "phosphate", "oxygen")
# A layer's rates at its temperature, in the order that `at_temperature` returns them.
RATES = (
    "growth", "best_light", "respiration", "mortality", "decay", "nitrification", "denitrification",
    "bed_denitrification", "saturation",
)  # fmt: skip
# The settings that all layers are given. The light then fades from one to the next.
SHARED = (
    "light", "half_saturation_nitrogen", "half_saturation_phosphorus", "extinction", "algae_extinction",
    "detritus_extinction", "settling", "detritus_settling", "reaeration", "bed_oxygen_demand",
)  # fmt: skip
COUNT = len(SUBSTANCES)
ROOM = 72  # for lanes in a row: a block's 64, and more so that the rows do not collide in the processor's cache
_NUMBER, _ROW, _GIVEN = 8, 8 * ROOM, len(RATES + SHARED)

Layer: TypeAlias = Any  # one lane's record
Substance: TypeAlias = Any


def _record(*names: str) -> np.dtype:
    """No field may have the name of an attribute of NumPy's scalars, such as `mean`."""
    kinds = [_SUBSTANCE if name in SUBSTANCES else np.dtype(float) for name in names]
    *offsets, size = np.cumsum([0, *(max(kind.itemsize, _ROW) for kind in kinds)]).tolist()
    return np.dtype((np.record, {"names": names, "formats": kinds, "offsets": offsets, "itemsize": size}))


_SUBSTANCE = _record(
    "mass",  # at the substep's start
    "supply",  # from outside the layer, over the substep
    "losses",  # the rate of loss times the substep
    *("old", "new"),  # the shares that remain of the mass, and of a steady supply
    *("left", "average"),  # the mass at the substep's end, and over it
    "gone",  # the concentration of what leaves, summed over the substeps
    "level",  # the concentration that a neighbouring layer meets
)
_LAYER = _record(
    *SUBSTANCES,
    *RATES,
    *SHARED,
    *("first", "last"),  # the volume at each end of the whole step
    *("start", "end", "volume"),  # at each end of the substep, and its mean
    *("per_volume", "shrunk"),  # 1 / volume and start / end, since a division is slow
    *("thickness", "area", "open", "bed"),  # `open` is the share of the top's area that has water below it
    *("out", "up", "down"),  # the water that leaves in a substep: by outlets, through the top, and through the floor
    *("flushing", "exchange", "weight"),  # all that over the volume; what mixes through the top; and a pivot for it
    *("brightness", "log_brightness", "shade"),  # the light at the top over the best, and its extinction
    *("growing", "sinking", "detritus_sinking", "nitrifying", "denitrifying", "airing"),  # rates times the substep
    *("limit", "produced", "freed"),  # of growth by nutrients; the carbon fixed, net; and that whose nutrients dissolve
    "enough",  # the most carbon that the nutrients can fix
    *("sunk_algae", "sunk_detritus"),  # into the layer below
    *("nitrogen_lost", "phosphorus_lost"),  # to the bed and the air, summed over the substeps
    "drawn",  # what turns a substance's `gone` into what an outlet carries: 0 if that draws from another layer
    "due",  # whether it is this layer's turn
)
_LAYER_SIZE, _SUBSTANCE_SIZE = _LAYER.itemsize, _SUBSTANCE.itemsize


def new_stack(layers: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The records by [layer, lane]; and by [layer, number, lane], their substances and their `RATES` and `SHARED`."""
    memory = np.empty(layers, _LAYER)
    return (
        as_strided(memory, (layers, ROOM), (_LAYER_SIZE, _NUMBER)),
        as_strided(memory["algae"], (layers, COUNT, ROOM), (_LAYER_SIZE, _SUBSTANCE_SIZE, _NUMBER)),
        as_strided(memory["growth"], (layers, _GIVEN, ROOM), (_LAYER_SIZE, _ROW, _NUMBER)),
    )
