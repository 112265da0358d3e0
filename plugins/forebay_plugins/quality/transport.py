"""A stack of layers over one step: flow through them, settling and mixing. Layer 0 is the surface.

Layers are equal shares of the depth, so they move with the surface, and the flow between them is whatever
gives each its volume at the step's end. Each is stepped after those that flow into it.

Loops over the lanes vectorize. One over the substances within them is short enough to be unrolled first.
"""

import numpy as np

from forebay_plugins.quality.elementary import exp, log
from forebay_plugins.quality.kinetics import NITROGEN, PHOSPHORUS, react
from forebay_plugins.quality.mixing import LEAST_VOLUME, calm_mean_volume, is_calm, mean_volume
from forebay_plugins.quality.stack import COUNT, RATES, ROOM, new_stack

THICKNESS, NET_INFLOW, LEFT_BY_PUMPS = range(3)  # the rows of `lake`
NITROGEN_LOST, PHOSPHORUS_LOST = range(2)
_SIMD = str(np.show_config(mode="dicts")["SIMD Extensions"].get("found"))
_VECTOR = 8 if "AVX512" in _SIMD or "X86_V4" in _SIMD else 4  # lanes that the processor takes at a time
_RATES = len(RATES)


def step_layers(
    masses: np.ndarray, loads: np.ndarray, starts: np.ndarray, ends: np.ndarray, areas: np.ndarray,
    diffusivities: np.ndarray, lake: np.ndarray, flows: np.ndarray, depths: np.ndarray, rates: np.ndarray,
    shared: np.ndarray, held: np.ndarray, substeps: np.ndarray, dt: np.ndarray,
    new_masses: np.ndarray, carried: np.ndarray, lost: np.ndarray,
) -> None:  # fmt: skip
    """`held`, `substeps` and `dt` are the same in every lane."""
    layers, used, count, seconds = len(starts), len(dt), int(substeps[0]), dt[0]
    h = seconds / count
    # A whole vector takes less time than part of one, so any spare lanes go along. They are never due.
    lanes = min(used if used == 1 else used + -used % _VECTOR, masses.shape[1])
    assert lanes <= ROOM
    stack, matter, given = new_stack(layers)

    for n in range(layers):
        for row in range(_RATES + len(shared)):
            for lane in range(lanes):
                given[n, row, lane] = rates[n * _RATES + row, lane] if row < _RATES else shared[row - _RATES, lane]
        for lane in range(lanes):
            layer, left = stack[n, lane], lake[LEFT_BY_PUMPS, lane]
            for s in range(COUNT):
                substance = matter[n, s, lane]
                substance.mass, substance.gone = masses[n * COUNT + s, lane] * left, 0.0
            layer.first = layer.end = max(starts[n, lane] * left, LEAST_VOLUME)
            layer.last, layer.area = max(ends[n, lane], LEAST_VOLUME), max(areas[n, lane], LEAST_VOLUME)
            layer.open = min(max(areas[n + 1, lane], LEAST_VOLUME) / layer.area, 1.0) if n < layers - 1 else 0.0
            layer.bed, layer.thickness, layer.out = layer.area * (1 - layer.open), lake[THICKNESS, lane], 0.0
            layer.nitrogen_lost = layer.phosphorus_lost = 0.0
            layer.exchange = diffusivities[n, lane] * layer.area / max(layer.thickness, 1e-6) * h
        for k in range(len(flows)):
            for lane in range(lanes):
                layer = stack[n, lane]
                layer.out += flows[k, lane] * h if _layer_at(depths[k, lane], layer.thickness, layers) == n else 0.0
        for lane in range(lanes):
            layer, entering = stack[n, lane], stack[n - 1, lane].down if n else lake[NET_INFLOW, lane] * h
            layer.up = max(-entering, 0.0) if n else 0.0
            layer.down = entering - (layer.out + (layer.last - layer.first) / count) if n < layers - 1 else 0.0

    for substep in range(count):
        for n in range(layers):
            _begin(stack[n], (count - 1 - substep) / count, lanes)
            for s in range(COUNT):
                for lane in range(lanes):
                    matter[n, s, lane].supply = 0.0 if n else loads[s, lane] * h
            for lane in range(lanes if n else 0):
                above, layer = stack[n - 1, lane], stack[n, lane]
                layer.light = above.light * exp(-above.shade * above.thickness)
            for lane in range(lanes if n or not substep else 0):  # at the surface it stays for the step
                layer = stack[n, lane]
                layer.brightness = layer.light / layer.best_light
                layer.log_brightness = log(layer.brightness)
        for turn in range(2 * layers - 1):  # down through those that nothing rises into, then up through the rest
            n, due = turn if turn < layers else 2 * layers - 2 - turn, 0
            for lane in range(lanes):
                layer = stack[n, lane]
                layer.due = now = ((layer.down < 0) == (turn >= layers)) & (lane < used)
                due += now
            if due:
                react(stack[n], matter[n], n == 0, held[0] > 0, h / 86400, lanes)
                _hand_on(stack, matter, n, due == used, lanes)
        if layers > 1:
            _settle_and_mix(stack, matter, lanes)

    for n in range(layers):
        for lane in range(used):
            lost[NITROGEN_LOST, lane] += stack[n, lane].nitrogen_lost * (1 / seconds)
            lost[PHOSPHORUS_LOST, lane] += stack[n, lane].phosphorus_lost * (1 / seconds)
        for s in range(COUNT):
            for lane in range(used):
                new_masses[n * COUNT + s, lane] = matter[n, s, lane].mass
        for k in range(len(flows)):
            for lane in range(lanes):
                layer = stack[n, lane]
                layer.drawn = 1 / count if _layer_at(depths[k, lane], layer.thickness, layers) == n else 0.0
            for s in range(COUNT):
                for lane in range(used):
                    carried[k * COUNT + s, lane] += matter[n, s, lane].gone * stack[n, lane].drawn


def _layer_at(depth: float, thickness: float, layers: int) -> int:
    return int(min(depth / thickness, layers - 1.0)) if depth > 0 and thickness > 0 else 0


def _begin(layers: np.ndarray, to_come: float, lanes: int) -> None:
    """A substep, after which that share of the step is still to come."""
    restless = 0
    for lane in range(lanes):
        layer = layers[lane]
        layer.start, layer.end = layer.end, layer.last + (layer.first - layer.last) * to_come
        layer.volume = calm_mean_volume(layer.start, layer.end)
        restless += not is_calm(layer.start, layer.end)
    for lane in range(lanes if restless else 0):
        layers[lane].volume = mean_volume(layers[lane].start, layers[lane].end)
    for lane in range(lanes):
        layer = layers[lane]
        layer.per_volume, layer.shrunk = 1 / layer.volume, layer.start / layer.end
        layer.flushing = (layer.out + layer.up + max(layer.down, 0.0)) * layer.per_volume
        shading = layer.algae_extinction * layer.algae.mass + layer.detritus_extinction * layer.detritus.mass
        layer.shade = layer.extinction + shading / layer.start


def _take_up(stack: np.ndarray, matter: np.ndarray, n: int, lane: int) -> None:
    layer = stack[n, lane]
    algae, detritus = layer.sinking * layer.algae.average, layer.detritus_sinking * layer.detritus.average
    layer.sunk_algae, layer.sunk_detritus = algae * layer.open, detritus * layer.open
    buried, gas = (algae + detritus) * (1 - layer.open), layer.denitrifying * layer.nitrate.average
    layer.nitrogen_lost += NITROGEN * buried + gas
    layer.phosphorus_lost += PHOSPHORUS * buried
    for s in range(COUNT):
        substance = matter[n, s, lane]
        substance.mass, substance.level = substance.left, substance.average * layer.per_volume
        substance.gone += substance.level


def _hand_on(stack: np.ndarray, matter: np.ndarray, n: int, all_due: bool, lanes: int) -> None:
    """In the lanes where layer n is due, take up what its kinetics gave, and pass on what left it."""
    for lane in range(lanes if all_due else 0):  # without a test, it vectorizes
        _take_up(stack, matter, n, lane)
    for lane in range(0 if all_due else lanes):
        if stack[n, lane].due:
            _take_up(stack, matter, n, lane)
    for other in (n - 1, n + 1):
        for lane in range(lanes if 0 <= other < len(stack) else 0):
            layer = stack[n, lane]
            up, down = layer.up, max(layer.down, 0.0)
            if layer.due:
                for s in range(COUNT):
                    matter[other, s, lane].supply += (up if other < n else down) * matter[n, s, lane].level


def _settle_and_mix(stack: np.ndarray, matter: np.ndarray, lanes: int) -> None:
    """Implicit diffusion, as a tridiagonal solve that only ever adds: it stays exact however strong the mixing."""
    bottom = len(stack) - 1
    for lane in range(lanes):
        layer = stack[0, lane]
        layer.weight = layer.end
    for n in range(1, bottom + 1):
        for lane in range(lanes):
            above, layer = stack[n - 1, lane], stack[n, lane]
            layer.algae.mass += above.sunk_algae
            layer.detritus.mass += above.sunk_detritus
            passed = layer.exchange / (above.weight + layer.exchange)
            layer.weight = layer.end + passed * above.weight
            for s in range(COUNT):
                matter[n, s, lane].mass += passed * matter[n - 1, s, lane].mass
    for n in range(bottom, -1, -1):
        for lane in range(lanes):
            layer, exchange = stack[n, lane], stack[n + 1, lane].exchange if n < bottom else 0.0
            for s in range(COUNT):
                substance, below = matter[n, s, lane], matter[n + 1, s, lane].level if n < bottom else 0.0
                substance.level = (substance.mass + exchange * below) / (layer.weight + exchange)
                substance.mass = substance.level * layer.end
