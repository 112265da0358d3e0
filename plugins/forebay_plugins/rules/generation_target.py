"""One generation target for a whole cascade."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

import forebay as fb
from forebay_plugins.rules.cascade import Cascade

Weight = Annotated[Any, fb.Measure("", least=0)]


def _add_product(total: float, a: float, b: float) -> float:
    return total + a * b


def _weighted_sum(b: fb.Builder, pairs: list[tuple[fb.Signal, fb.Signal]]) -> fb.Signal:
    result: fb.Signal = fb.Constant(0)
    for weight, value in pairs:
        result = b.apply(_add_product, result, weight, value)
    return result


def _share(weight: float, total: float, count: float) -> float:
    return weight / total if total > 0 else 1 / count


def _under_market(target: float, noise: float, draw: float) -> float:
    return min(max(target * (1 + noise * draw), 0.0), 1.0)


class Factor(fb.Settings):
    weight: Weight
    """Relative to the other weights."""
    value: fb.Fraction
    """From 0, which holds water back, to 1. A `lookup` scales any signal to that range."""


class GenerationTarget(fb.Policy):
    """The share of a cascade's installed power to generate, published as `target`.

    target = clip((Σ weight · factor / Σ weight) · (1 + market_noise · N(0, 1)), 0, 1)

    The first factor is the cascade's `filling`, with each reservoir's water weighted by the installed power
    that it can pass.
    """

    source: ClassVar[str] = "Ritter et al. (2020), Eqs. 2, 3 and 7"
    reservoirs: list[str] = Field(min_length=1)
    """Those whose storage counts."""
    balance: str | None = None
    """A `preliminary_balance` to take storages from. By default they are the step's start."""
    filling_weight: Weight = 1
    """Of the weighted filling."""
    factors: dict[str, Factor] = {}
    """Other influences, such as price, the season and ENSO."""
    market_noise: fb.Fraction = 0
    """The standard deviation of the market's effect, as a share of the target."""

    def build(self, b: fb.Builder) -> None:
        cascade = Cascade(b, self, self.balance)
        cascade.check_reservoirs(self.reservoirs, "reservoirs")
        if not any(cascade.plants[node] for node in cascade.downstream(self.reservoirs)):
            raise self.problem("No plant below these reservoirs has an `installed_power`. Add it.", "reservoirs")
        power = {name: cascade.power_below(name) for name in self.reservoirs}
        full = fb.total(power[name] * cascade.capacity(name) for name in power).at_least(1.0)
        filling = _weighted_sum(b, [(power[name] / full, cascade.storage(name)) for name in power])
        weights = [
            b.signal(self.filling_weight),
            *(b.signal(factor.weight) for factor in self.factors.values()),
        ]
        values = [filling, *(b.signal(factor.value) for factor in self.factors.values())]
        shares = [b.apply(_share, weight, fb.total(weights), len(weights)) for weight in weights]
        draws = fb.Forcing(b.random().standard_normal(len(b.time)))
        target = b.apply(_under_market, _weighted_sum(b, list(zip(shares, values))), b.signal(self.market_noise), draws)
        b.publish("filling", filling, "")
        b.publish("target", target, "")
