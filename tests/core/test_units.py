import pytest

import forebay as fb
from kit import days, value_of

FOOT = 0.3048


@pytest.mark.parametrize(
    ("unit", "target", "expected"),
    [
        *[
            (unit, "m3/s", 1)
            for unit in ("cms", "CMS", "cumec", "m³/s", "m^3/s", "m3 s-1", "m3s", "Cubic Meters per Second")
        ],
        *[
            (unit, "m3", 1e6)
            for unit in ("MCM", "hm3", "Mm3", "Mm³", "Million Cubic Meter", "Million m^3", "10^6 m3", "GL")
        ],
        *[(unit, "m3", 43560 * FOOT**3) for unit in ("AF", "Acre-foot", "acre-feet", "ac-ft")],
        *[(unit, "m3", 43560e3 * FOOT**3) for unit in ("TAF", "Thousand Acre-foot", "Thousand AF")],
        *[(unit, "m3/s", FOOT**3) for unit in ("cfs", "CFS", "Cubic Feet per Second", "ft3/s")],
        *[(unit, "g/m3", 1e-3) for unit in ("µg/L", "μg/l", "ug/L", "mg/m3", "(mg/m3)")],
        *[(unit, "m", 1) for unit in ("masl", "m.a.s.l.", "msnm", "Meter")],
        *[(unit, "J", 3.6e12) for unit in ("GWh", "GWH", "Gigawatt-Hour", "Thousand Megawatt-Hour")],
        *[(unit, "m3/s", 1) for unit in ("M3/S", "M³/S", "M3/SEG")],
        *[(unit, "g/m3", 1) for unit in ("MG/L", "G/M3")],
        *[(unit, "m/day", 1e-3) for unit in ("MM/D", "MM/DAY", "MM/DÍA")],
        ("HM3", "m3", 1e6),
        ("FT3/S", "m3/s", FOOT**3),
        ("ML/D", "m3/day", 1000),
        ("COP/kWh", "COP/MWh", 1000),
        ("ZMW/kWh", "million ZMW/GWh", 1),
        ("€/MWh", "EUR/kWh", 1e-3),
        ("%", "", 0.01),
        ("1e-3", "", 1e-3),
        ("°C", "degC", 1),
        ("K", "degC", -272.15),
        ("degF", "degC", -31 / 1.8),
        ("gN/m3", "mg/L", 1),
        ("Square Kilometer", "ha", 100),
    ],
)
def test_units_that_engineers_write(unit, target, expected):
    assert fb.convert(1.0, unit, target) == pytest.approx(expected, rel=1e-12)


def test_currencies_do_not_convert():
    with pytest.raises(fb.InputError):
        fb.convert(1.0, "USD", "EUR")


@pytest.mark.parametrize(
    "text", ["mm3", "S", "furlong", "m**9**9**9", "9^9^9^9 m", "(m", "m/0", "__import__('os')", "m" * 500]
)
def test_what_is_no_unit_is_refused(text):
    assert not fb.is_unit(text)


@pytest.mark.parametrize(
    ("unit", "target", "expected"),
    [
        *[(unit, "m3", 1e6) for unit in ("10⁶ m³", "10⁶m³", "×10⁶ m3", "x10^6 m3", "10**6 m3", "1e6 m3", "Mm^3")],
        *[(unit, "m3", 1e3) for unit in ("10³ m³", "dam3", "dam³", "dam^3", "Ml", "ML")],
        *[(unit, "m3/s", 1) for unit in ("m³s⁻¹", "m³ s⁻¹", "m³·s⁻¹", "10³ L/s")],
        *[(unit, "m3/day", 1e6 / 365.25) for unit in ("Mm3/a", "hm³/an", "MCM/yr")],
        ("10⁻³ m", "mm", 1),
        ("10¹² L", "km3", 1),
        ("kcfs", "m3/s", 1000 * FOOT**3),
        ("KCFS", "cfs", 1000),
        ("MLD", "m3/day", 1000),
        ("TMC", "m3", 1e9 * FOOT**3),
        ("cfsd", "ft3", 86400),
        ("gpm", "L/min", 3.785411784),
        ("EUR/1000 m3", "EUR/m3", 1e-3),
        ("USD/10⁶ m³", "USD/hm3", 1),
        ("degF*day", "degC*day", 5 / 9),
    ],
)
def test_powers_of_ten_and_regional_units(unit, target, expected):
    assert fb.convert(1.0, unit, target) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        *[(unit, "cubic millimetre") for unit in ("mm³", "mm^3", "mm³/day", "10 mm3")],
        ("ml/d", "millilitre"),
        ("Mm/day", "megametre"),
        ("Mg/L", "tonne"),
        ("106 m3", "superscript"),
        ("10E6 m3", "power of ten"),
        ("2³ m3", "not a unit"),
    ],
)
def test_a_unit_that_is_likely_a_slip_is_refused_with_its_cause(unit, cause):
    with pytest.raises(fb.InputError, match=cause):
        fb.convert(1.0, unit, unit)


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("10³ L/s", 1),
        ("2×10³ L/s", 2),
        ("2.5 x 10^3 L/s", 2.5),
        ("2 10³ L/s", 2),
        ("5*10⁻¹ m³/s", 0.5),
        ("106 m3/s", 106),
    ],
)
def test_a_quantity_with_a_power_of_ten(text, flow):
    assert value_of(text, days(1)) == pytest.approx(flow)
