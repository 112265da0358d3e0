"""On random basins, each step's shares are those that HiGHS finds, solving one priority at a time."""

import pytest
from random_basins import Step, disagreements, random_basin

# Basins in which it matters whether a pool fills and spills, or whether an empty one evaporates; and a dry one.
SPILLING, EVAPORATING, DRY = [81, 100, 102, 123, 191, 235, 247, 267, 426, 751, 5573], [330, 540, 798], [525]


@pytest.mark.parametrize("seed", [*range(40), *SPILLING, *EVAPORATING, *DRY])
def test_a_random_basin_agrees_with_highs(seed):
    assert disagreements(random_basin(seed)) == []


def by_highs(network, storage):
    """A step of one second, so that volumes and flows are alike."""
    step = Step(network, 0, 1, {"dam": storage})
    (flows,) = step.best()
    return {name: flow * step.scale for name, flow in flows.items()}


def test_the_oracle_shares_as_by_hand():
    """Of 10, the senior takes 2 to get 1. The piped use stops at 1, and the others get half of 4 and of 10."""
    network = {
        "dam": {"type": "reservoir", "capacity": 20, "priority": 3, "outlets": {}},
        "senior": {"type": "demand", "demand": 1, "priority": 1, "sources": [{"node": "dam", "loss": 0.5}]},
        "piped": {"type": "demand", "demand": 8, "priority": 2, "sources": [{"node": "dam", "max_flow": 1}]},
        "small": {"type": "demand", "demand": 4, "priority": 2, "sources": ["dam"]},
        "large": {"type": "demand", "demand": 10, "priority": 2, "sources": ["dam"]},
    }
    flows = by_highs(network, 10)
    assert [flows[f"{name}.delivered"] for name in list(network)[1:]] == pytest.approx([1, 1, 2, 5])


@pytest.mark.parametrize(("storage", "delivered"), [(8, 1), (10.5, 1), (13, 3)])
def test_the_oracle_spills_only_when_full(storage, delivered):
    """The gate passes 1, and only what is above 10 goes over the spillway."""
    gate = {"max_flow": 1, "to": "weir"}
    network = {
        "dam": {"type": "reservoir", "capacity": 10, "priority": 2, "outlets": {"gate": gate}, "spill_to": "weir"},
        "weir": {"type": "junction"},
        "city": {"type": "demand", "demand": 5, "priority": 1, "sources": ["weir"]},
    }
    assert by_highs(network, storage)["city.delivered"] == pytest.approx(delivered)
