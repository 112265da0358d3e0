"""What the parts of a day share. Layer 0 is on top, and heat is counted in °C·m3."""

DAY = 86400.0
RHO_C = 4.186e6  # J/m3/K
FUSION = 917 * 334_000 / RHO_C  # to melt a cubic metre of ice
DENSEST = 3.986  # °C

# Candidates are stepped a tile at a time, with `i` innermost and no early exit, so that the compiler vectorizes them.
# Rows are outermost: were they interleaved, its check for overlap would fail and choose the scalar loop.
TILE = 32

# The rows of `lake[row, layer, i]`, which ends in a layer of zeros. The first four carry over from day to day.
# AREA is at a layer's top, and EXCHANGE and RISE go through it. Flows are volumes for the day.
(
    T, OXYGEN, BED, VOLUME, NEW_VOLUME, AREA, THICKNESS, DEPTH, DENSITY,
    HEAT_IN, OXYGEN_IN, WATER_IN, WATER_OUT, EXCHANGE, RISE, DIAGONAL, WEIGHT, MOVED, SHARE, SLOPE,
) = range(20)  # fmt: skip
ROWS, CARRIED = 20, 4

# What holds for the whole lake on a day, in the order in which the step is given it.
GIVEN = (
    "air", "vapour", "wind", "shortwave", "longwave", "pressure", "exchange", "stirring", "diffusivity", "entrainment",
    "extinction", "conductance", "water_demand", "bed_demand", "injected", "pumped", "injected_below",
    "inflow", "inflow_heat", "inflow_oxygen", "evaporation", "left_by_pumps", "depth", "new_depth",
)  # fmt: skip
(
    AIR, VAPOUR, WIND, SHORTWAVE, LONGWAVE, PRESSURE, EXCHANGE_FACTOR, STIRRING, DIFFUSIVITY, ENTRAINMENT,
    EXTINCTION, CONDUCTANCE, WATER_DEMAND, BED_DEMAND, INJECTED, PUMPED, INJECTED_BELOW,
    INFLOW, INFLOW_HEAT, INFLOW_OXYGEN, EVAPORATION, LEFT_BY_PUMPS, OLD_DEPTH, NEW_DEPTH,
) = range(24)  # fmt: skip

# The rows of `whole[row, i]`: what the day works out for the whole lake.
OPEN, TOP, HELD, WATER, LIGHT, SKIN, GAINED, ICE_VOLUME, MIXED_VOLUME, MIXED_LAYERS = range(10)
WHOLE = 10


def density(temperature: float) -> float:
    """Less that of the densest water, in kg/m3."""
    x = temperature - DENSEST
    return x * x * (-7.95e-3 + 7.577e-5 * x - 5.987e-7 * x * x)


def clip(x: float, least: float, most: float) -> float:
    return min(max(x, least), most)


def upward(count: int, k: int) -> int:
    """The k-th of `count` from the bottom. The compiler must see that it is not negative."""
    return max(count - 1 - k, 0)


def decay(x: float) -> float:
    """exp(−x) in arithmetic that vectorizes: to 3e-9 of itself for |x| < 1.4, and to 1e-9 of 1 beyond."""
    y = x / 64
    value = 1 / (1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24)))))
    for _ in range(6):
        value *= value
    return value
