"""Three synthetic models, each run by Forebay and by Pywr on the same inputs.

Pywr's flows are in m3/s here, and its volumes in m3/s for a day. Its weights are far enough apart to be strict.
"""

from itertools import pairwise

import numpy as np
from pywr.core import Model
from pywr.nodes import AnnualVirtualStorage, Catchment, Link, LossLink, Output, Storage
from pywr.parameters import ArrayIndexedParameter, MonthlyProfileParameter
from pywr.parameters.control_curves import ControlCurveParameter
from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder

from kit import DAY, days, series, steps

TIME = days(1461, start="2001-03-15")  # with a leap day
IRRIGATION = [0.0, 0, 1, 2, 4, 6, 7, 6, 3, 1, 0, 0]


def river(mean, seed):
    season = 1 + 0.9 * np.cos(2 * np.pi * np.arange(1461) / 365.25)
    return mean * season * np.random.default_rng(seed).lognormal(-0.18, 0.6, 1461)


def volume(flow_days):
    return f"{flow_days * DAY} m3"


def dam(capacity, initial, priority, to, **gate):
    sizes = {"type": "reservoir", "capacity": volume(capacity), "initial": volume(initial), "priority": priority}
    return sizes | {"outlets": {"release": {"type": "gate", "to": to, **gate}}, "spill_to": to}


def chain(*nodes):
    for upper, lower in pairwise(nodes):
        upper.connect(lower)


def catchment(model, name, flow):
    return Catchment(model, name, flow=ArrayIndexedParameter(model, flow))


def agree(network, model, signals):
    """`signals` has the Pywr nodes that add up to each of Forebay's. Returns Pywr's series, to show what was tried."""
    recorders = {
        name: [(NumpyArrayStorageRecorder if "storage" in name else NumpyArrayNodeRecorder)(model, n) for n in nodes]
        for name, nodes in signals.items()
    }
    model.run()
    theirs = {name: sum(recorder.data[:, 0] for recorder in parts) for name, parts in recorders.items()}
    ours = series({"time": TIME, "network": network})
    for name, expected in theirs.items():
        np.testing.assert_allclose(ours[name] / (DAY if "storage" in name else 1), expected, 0, 1e-6, err_msg=name)
    return theirs


def sometimes(condition):
    return 0.01 < np.mean(condition) < 0.99


def test_a_reservoir_with_two_users_and_a_least_flow():
    inflow, side = river(6, 1), river(0.5, 2)
    network = {
        "creek": {"type": "inflow", "flow": steps(inflow), "to": "dam"},
        "side": {"type": "inflow", "flow": steps(side), "to": "weir"},
        "dam": dam(400, 200, 4, "weir"),
        "weir": {"type": "junction", "to": "mouth"},
        "city": {"type": "demand", "demand": "2 m3/s", "priority": 1, "sources": ["weir"]},
        "mouth": {"type": "requirement", "at_least": "1.5 m3/s", "priority": 2},
        "farm": {
            "type": "demand",
            "demand": {"monthly": IRRIGATION, "unit": "m3/s"},
            "priority": 3,
            "sources": ["dam"],
        },
    }

    model = Model(start=TIME["start"], end=TIME["end"])
    pool, weir = Storage(model, "dam", max_volume=400, initial_volume=200, cost=-1), Link(model, "weir")
    city = Output(model, "city", max_flow=2, cost=-1000)
    least, rest = Output(model, "least", max_flow=1.5, cost=-100), Output(model, "rest")
    farm = Output(model, "farm", max_flow=MonthlyProfileParameter(model, IRRIGATION), cost=-10)
    chain(catchment(model, "creek", inflow), pool, weir, city)
    chain(catchment(model, "side", side), weir, least)
    chain(weir, rest)
    chain(pool, farm)

    signals = {"city.delivered": [city], "farm.delivered": [farm], "mouth.flow": [least, rest], "dam.storage": [pool]}
    found = agree(network, model, signals)
    assert sometimes(found["city.delivered"] < 1.99) and sometimes(found["dam.storage"] > 399.99)


def test_a_cascade_with_a_buffer_zone_and_a_control_curve():
    """The lower buffer is held above the farm, and refilled from the upper dam. Below the curve the city is cut."""
    inflow, side = river(4, 3), river(1.5, 4)
    curve = [0.31, 0.42, 0.53, 0.64, 0.64, 0.53, 0.42, 0.31, 0.22, 0.22, 0.22, 0.22]
    margin = {"difference": ["upper.filling", {"monthly": curve, "unit": ""}]}
    ration = {"type": "lookup", "of": margin, "between": "steps", "table": {"x": [-1, 0], "y": [0.7, 1]}}
    network = {
        "creek": {"type": "inflow", "flow": steps(inflow), "to": "upper"},
        "side": {"type": "inflow", "flow": steps(side), "to": "lower"},
        "upper": dam(300, 250, 4, "lower"),
        "lower": dam(150, 20, [{"up_to": volume(60), "priority": 2}, {"priority": 5}], None),
        "city": {"type": "demand", "demand": "3.5 m3/s", "priority": 1, "ration": ration, "sources": ["lower"]},
        "farm": {"type": "demand", "demand": {"monthly": IRRIGATION, "unit": "m3/s"}, "priority": 3},
    }
    network["farm"]["sources"] = ["lower"]

    model = Model(start=TIME["start"], end=TIME["end"])
    upper = Storage(model, "upper", max_volume=300, initial_volume=250, cost=-10)
    buffer = Storage(model, "buffer", max_volume=60, initial_volume=20, cost=-1000)
    top = Storage(model, "top", max_volume=90, initial_volume=0, cost=-1)
    share = ControlCurveParameter(model, upper, [MonthlyProfileParameter(model, curve)], values=[3.5, 0.7 * 3.5])
    city = Output(model, "city", max_flow=share, cost=-10_000)
    farm = Output(model, "farm", max_flow=MonthlyProfileParameter(model, IRRIGATION), cost=-100)
    head, foot = Link(model, "head"), Link(model, "foot")
    chain(catchment(model, "creek", inflow), upper, head, buffer, foot, city)
    chain(catchment(model, "side", side), head, top, foot, farm)
    chain(foot, Output(model, "sea"))

    signals = {"city.delivered": [city], "farm.delivered": [farm], "upper.storage": [upper]}
    found = agree(network, model, signals | {"lower.storage": [buffer, top]})
    assert sometimes(np.isclose(found["city.delivered"], 2.45))
    assert sometimes(found["lower.storage"] < 59) and sometimes(found["lower.storage"] > 61)


def test_several_sources_with_capacities_a_loss_and_an_annual_licence():
    """The city takes from the river while its licence lasts, then by a leaking canal, and last from a second dam."""
    flows = {"stream": river(3, 5), "east": river(2.5, 6), "west": river(0.6, 7)}
    licence = {"volume": volume(330), "per": "year", "starts": "October"}
    sources = [
        {"node": "intake", "max_flow": "2 m3/s", "licences": [licence]},
        {"node": "big", "max_flow": "3 m3/s", "loss": "20 %"},
        {"node": "small", "max_flow": "1.2 m3/s"},
    ]
    network = {
        "stream": {"type": "inflow", "flow": steps(flows["stream"]), "to": "intake"},
        "east": {"type": "inflow", "flow": steps(flows["east"]), "to": "big"},
        "west": {"type": "inflow", "flow": steps(flows["west"]), "to": "small"},
        "intake": {"type": "junction", "to": "mouth"},
        "mouth": {"type": "requirement", "at_least": "0.8 m3/s", "priority": 1},
        "big": dam(250, 100, 4, None),
        "small": dam(80, 80, 5, None),
        "city": {"type": "demand", "demand": "3.2 m3/s", "priority": 2, "sources": sources},
        "mill": {"type": "demand", "demand": "0.4 m3/s", "priority": 3, "sources": ["big"]},
    }

    model = Model(start=TIME["start"], end=TIME["end"])
    big = Storage(model, "big", max_volume=250, initial_volume=100, cost=-2)
    small = Storage(model, "small", max_volume=80, initial_volume=80, cost=-1)
    city, mill = Output(model, "city", max_flow=3.2, cost=-10_000), Output(model, "mill", max_flow=0.4, cost=-10)
    intake, sea = Link(model, "intake"), Output(model, "sea")
    first, third = Link(model, "first", max_flow=2, cost=-1000), Link(model, "third", max_flow=1.2)
    second = Link(model, "second", max_flow=3, cost=-100)
    canal = LossLink(model, "canal", loss_factor=0.2, loss_factor_type="gross")
    left = AnnualVirtualStorage(model, "licence", nodes=[first], max_volume=330, initial_volume=330, reset_month=10)
    chain(catchment(model, "stream", flows["stream"]), intake, first, city)
    chain(catchment(model, "east", flows["east"]), big, second, canal, city)
    chain(catchment(model, "west", flows["west"]), small, third, city)
    chain(intake, Output(model, "least", max_flow=0.8, cost=-100_000))
    chain(big, mill)
    for node in (intake, big, small):
        chain(node, sea)
    spent = NumpyArrayStorageRecorder(model, left)

    signals = {"city.from_intake": [first], "city.from_big": [second], "city.from_small": [third]}
    signals |= {"city.delivered": [city], "mill.delivered": [mill], "big.storage": [big], "small.storage": [small]}
    found = agree(network, model, signals)
    assert sometimes(spent.data < 1e-9) and sometimes(found["city.delivered"] < 3.19)
    assert sometimes(found["city.from_big"] > 2.999) and sometimes(found["city.from_small"] > 1.199)
