import pytest

import forebay as fb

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
