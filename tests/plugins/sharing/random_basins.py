"""Random basins that share water by priority, and what HiGHS makes of each of their steps.

`python tests/plugins/sharing/random_basins.py FIRST LAST` tries those seeds, and prints the ones that disagree.
"""

import sys
from collections import defaultdict

import highspy
import numpy as np
import pandas as pd

import forebay as fb

STEPS = {"1 day": "D", "7 day": "7D", "1 month": "MS"}
TOLERANCE = 1e-6  # of the step's largest inflow or need


def random_basin(seed, count=6):
    """Nodes n0, n1, ... send water only to later ones. Few priorities make many ties."""
    random = np.random.default_rng(seed)

    def chance(share):
        return random.random() < share

    def pick(options):
        return options[random.integers(len(options))]

    step = pick(["1 day", *STEPS])
    starts = pd.date_range(pick(["2001-01-01", "2004-02-01"]), periods=count + 1, freq=STEPS[step])
    dt, scale = (starts[1] - starts[0]).total_seconds(), 10 ** random.uniform(-3, 3.3)
    ranks, spread, branching = pick([1, 2, 3, 5, 30]), pick([0, 0, 0, 3]), chance(0.6)
    whole, evaporating, varying = chance(0.3), chance(0.25), chance(0.3)

    def size(mean, shape=None):
        """Whole numbers make limits coincide, which is where a simplex stalls."""
        drawn = random.gamma(2, mean / 2, shape)
        return scale * (np.ceil(drawn) if whole else drawn * 10 ** -random.uniform(0, spread))

    def flow(mean, varies=0.5):
        if not chance(varies):
            return f"{size(mean)} m3/s"
        return {"steps": (size(mean, count) * (random.random(count) > 0.2)).tolist(), "unit": "m3/s"}

    def share(low, high):
        if varying and chance(0.6):
            return {"steps": (random.uniform(low, high, count) * (random.random(count) > 0.2)).tolist(), "unit": ""}
        return pick([0.25, 0.5]) if whole else random.uniform(low, high)

    def rank():
        return int(random.integers(1, ranks + 1))

    def below(i):
        return f"n{min(i + random.geometric(0.6), len(kinds) - 1)}" if i + 1 < len(kinds) else None

    def reservoir(to, i):
        capacity = size(pick([2, 6, 40])) * dt
        node = {"capacity": f"{capacity} m3", "initial": f"{capacity * pick([0, 1, 0.5, random.random()])} m3"}
        node["priority"] = rank() + pick([0, ranks])
        if chance(0.5):
            levels = np.cumsum([rank() for _ in range(random.integers(1, 4))]).tolist()
            tops = np.sort(random.choice(np.arange(1, 10), len(levels), replace=False)) / 10 * capacity
            node["priority"] = [{"up_to": f"{top} m3", "priority": level} for top, level in zip(tops, levels)]
            if chance(0.6):  # otherwise the room above is a flood pool
                del node["priority"][-1]["up_to"]
        area = capacity / 10
        node["curve"] = {"level": [100, 111], "area": [area, area], "units": {"level": "m", "area": "m2"}}
        if evaporating and chance(0.7):
            node["evaporation"] = {"steps": (random.uniform(-0.1, 0.5, count) / dt).tolist(), "unit": "m/s"}
        node["outlets"] = {}
        for k in range(pick([1, 1, 2])):
            outlet = {"type": "gate"} | ({"max_flow": flow(4, 0.2)} if chance(0.5) else {})
            if chance(0.15):
                outlet = {"type": "turbine", "max_flow": flow(4, 0), "tailwater": "90 m", "efficiency": 0.9}
            node["outlets"][f"o{k}"] = outlet | {"to": below(i) if branching and k else to}
        return node | {"spill_to": below(i) if branching and chance(0.25) else to}

    def demand(places, to):
        """It draws on some of `places`."""
        node = {"type": "demand", "demand": "0 m3/s" if chance(0.05) else flow(2), "priority": rank(), "sources": []}
        for i in random.permutation(places)[: pick([1, 1, 2, 3])]:
            source = {"max_flow": flow(1.5, 0.2)} if chance(0.4) else {}
            source |= {"loss": share(0, 0.6)} if chance(0.3) else {}
            node["sources"].append({"node": f"n{i}"} | source if source else f"n{i}")
        node |= {"ration": share(0.3, 1)} if chance(0.15) else {}
        if to:
            node |= {"to": to} | ({"returns": share(0.1, 1)} if chance(0.8) else {})
        return node

    kinds = ["reservoir"] * random.integers(1, 6) + ["junction"] * random.integers(1, 4)
    kinds += ["requirement"] * random.integers(4) + ["demand"] * chance(0.25)
    kinds = [*random.permutation(kinds).tolist(), pick(["junction", "requirement"])]
    places = [i for i, kind in enumerate(kinds) if kind != "demand"]
    network, fed = {}, set()
    for i, kind in enumerate(kinds):
        to = below(i)
        if f"n{i}" not in fed or chance(0.4):
            network[f"in{i}"] = {"type": "inflow", "flow": flow(pick([1, 2, 5]), 1), "to": f"n{i}"}
        node = {"to": to}
        if kind == "reservoir":
            node = reservoir(to, i)
        elif kind == "demand":  # on the river itself
            node = demand([j for j in places if j < i and chance(0.3)], to)
        elif kind == "requirement":
            least, most = pick([(True, False), (True, False), (False, True), (True, True)])
            node |= {"priority": rank()} | ({"at_least": flow(2, 0 if most else 0.5)} if least else {})
            node |= {"at_most": f"{size(3) + at(node.get('at_least'), 0, 0)} m3/s"} if most else {}
        network[f"n{i}"] = {"type": kind} | node
        fed.add(to)
    for k in range(random.integers(1, 7)):
        cut = random.integers(places[0] + 1, len(kinds)) if chance(0.5) else None
        network[f"d{k}"] = demand([i for i in places if cut is None or i < cut], cut and f"n{cut}")
    return {
        "time": {"start": str(starts[0].date()), "end": str(starts[-2].date()), "step": step},
        "network": {name: network[name] for name in random.permutation(list(network)).tolist()},
    }


def at(value, t, default=None):
    """A value of `random_basin`, all of which are in SI units."""
    if value is None:
        return default
    return value["steps"][t] if isinstance(value, dict) else float(str(value).split()[0])


def sources_of(node):
    return [{"node": source} if isinstance(source, str) else source for source in node.get("sources", [])]


class Step:
    """One step as a linear program. Its unit is `scale` m3/s, and a storage is the flow that would fill it."""

    def __init__(self, network, t, dt, storages):
        given = [at(node.get(key), t, 0) for node in network.values() for key in ("flow", "demand", "at_least")]
        self.scale = max(given) or max(at(node.get("capacity"), t, 0) for node in network.values()) / dt
        self.t, self.dt, self.bounds, self.rows = t, dt, {}, []
        self.floods, self.shares, self.orders = defaultdict(list), defaultdict(dict), defaultdict(dict)
        self.pools, self.spills, self.choices, self.pooled = [], [], [], []
        self.arriving, self.drawn = defaultdict(dict), defaultdict(list)
        for name, node in network.items():
            for source in sources_of(node):
                self.drawn[source["node"]].append(f"{name}.from_{source['node']}")
            for key, outlet in node.get("outlets", {}).items():
                self.arriving[outlet.get("to")][f"{name}.{key}"] = 1
            self.arriving[node.get("spill_to", node.get("to"))][f"{name}.on"] = 1
            if node.get("returns"):
                self.arriving[node.get("to")][f"{name}.delivered"] = at(node["returns"], t)
        for name, node in network.items():
            leaving, own = [self.column(f"{name}.on"), *self.drawn[name]], self.flow(node.get("flow"), 0)
            if node["type"] == "reservoir":
                own = storages[name] / dt / self.scale
                leaving += self.reservoir(name, node, own)
            elif node["type"] == "demand":
                leaving += self.demand(name, node)
            elif node["type"] == "requirement":
                self.requirement(name, node)
            self.rows.append((dict.fromkeys(leaving, 1) | {k: -v for k, v in self.arriving[name].items()}, own, own))

    def flow(self, value, default=np.inf):
        return at(value, self.t, default) / self.scale

    def column(self, name, upper=np.inf, lower=0):
        self.bounds[name] = (lower, upper)
        return name

    def reservoir(self, name, node, start):
        capacity, floor, parts = self.flow(node["capacity"]) / self.dt, 0, []
        zones = node["priority"] if isinstance(node["priority"], list) else [{"priority": node["priority"]}]
        for k, zone in enumerate(zones):
            top = self.flow(zone.get("up_to", node["capacity"])) / self.dt
            parts.append(self.column(f"{name}.zone{k}", top - floor))
            self.shares[zone["priority"]][parts[-1]], floor = top - floor, top
        self.pools.append(self.column(f"{name}.flood", capacity - floor))
        end = self.column(f"{name}.storage", capacity)
        self.rows.append(({end: -1, self.pools[-1]: 1} | dict.fromkeys(parts, 1), 0, 0))
        ways = [self.column(f"{name}.{key}", self.flow(way.get("max_flow"))) for key, way in node["outlets"].items()]
        self.spills.append(f"{name}.on")
        self.pooled += [f"{name}.on"] * ("up_to" in zones[-1])
        self.choices.append(({f"{name}.on": 0}, {end: capacity}))
        if "evaporation" not in node:
            return [end, *ways]
        thirst = self.flow(node["evaporation"]) * node["curve"]["area"][0]
        lost = self.column(f"{name}.evaporation", thirst, min(thirst, start))
        self.choices.append(({lost: thirst}, dict.fromkeys([end, f"{name}.on", *ways, *self.drawn[name]], 0)))
        return [end, lost, *ways]

    def demand(self, name, node):
        asked = self.flow(node["demand"]) * at(node.get("ration"), self.t, 1)
        direct = [self.column(f"{name}.direct", asked)] if self.arriving[name] else []
        kept = dict.fromkeys(direct, 1)
        for source in sources_of(node):
            keeps = 1 - at(source.get("loss"), self.t, 0)
            most = min(self.flow(source.get("max_flow")), asked / keeps)
            kept[self.column(f"{name}.from_{source['node']}", most)] = keeps
        delivered = self.column(f"{name}.delivered", asked)
        self.rows.append((kept | {delivered: -1}, 0, 0))
        self.shares[node["priority"]][delivered] = asked
        for k, way in enumerate(kept if len(kept) > 1 else []):
            self.orders[node["priority"], k][way] = self.bounds[way][1]
        return direct

    def requirement(self, name, node):
        if "at_least" in node:
            met = self.column(f"{name}.met", self.flow(node["at_least"]))
            self.rows.append(({f"{name}.on": 1, met: -1}, 0, np.inf))
            self.shares[node["priority"]][met] = self.bounds[met][1]
        if "at_most" in node:
            self.floods[node["priority"]].append(excess := self.column(f"{name}.excess"))
            self.rows.append(({f"{name}.on": 1, excess: -1}, -np.inf, self.flow(node["at_most"])))

    def levels(self):
        """In the order of merit: a list is a sum to make least, and a dictionary has the sizes of shares."""
        for priority in sorted({*self.floods, *self.shares}):
            yield self.floods[priority]
            yield self.shares[priority]
            yield from (self.orders[key] for key in sorted(self.orders) if key[0] == priority)
        yield self.pools

    def answers(self, fixed=None):
        """Each end of a branching on the binary choices, such as "no spill, or full", as (merit, flows)."""
        fixed = fixed or {}
        if not (answer := Program(self, fixed).solve()):
            return []
        for sides in self.choices:
            if all(max(abs(answer[1][name] - value) for name, value in side.items()) > 1e-8 for side in sides):
                possible = [side for side in sides if all(fixed.get(name, v) == v for name, v in side.items())]
                return [found for side in possible for found in self.answers(fixed | side)]
        return [answer]

    def best(self):
        """The best flows, in which no flood pool is filled only so that it spills."""
        shut, best = {}, self.best_with({})
        floods = [name for names in self.floods.values() for name in names]
        for spill in sorted(self.pooled):
            if best[0][spill] > 1e-8 and (other := self.best_with(shut | {spill: 0})):
                excess, pooled = (sum(other[0][n] - best[0][n] for n in names) for names in (floods, self.pools))
                if excess < 1e-8 and pooled < -1e-8:
                    shut, best = shut | {spill: 0}, other
        return best

    def best_with(self, fixed):
        """The choices are not convex, so several may tie."""
        answers = self.answers(fixed)
        for k in range(len(answers[0][0]) if answers else 0):
            most = max(merit[k] for merit, _ in answers)
            answers = [answer for answer in answers if answer[0][k] >= most - 1e-8]
        return [flows for _, flows in answers]


class Program:
    """A step in HiGHS, which is solved a level at a time, each with the earlier ones held."""

    def __init__(self, step, fixed):
        self.step, self.highs = step, highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("presolve", "off")
        for side in ("primal", "dual"):
            self.highs.setOptionValue(f"{side}_feasibility_tolerance", 1e-9)
        self.bounds = step.bounds | {name: (value, value) for name, value in fixed.items()} | {"share": (0, np.inf)}
        self.index = {name: j for j, name in enumerate(self.bounds)}
        self.highs.addVars(len(self.bounds), *np.array(list(self.bounds.values()), float).T.copy())
        for row in step.rows:
            self.add(*row)

    def add(self, terms, lower, upper):
        self.highs.addRow(lower, upper, len(terms), [self.index[name] for name in terms], list(terms.values()))

    def least(self, costs):
        count = len(self.index)
        self.highs.changeColsCost(count, np.arange(count), np.array([costs.get(name, 0.0) for name in self.index]))
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return dict(zip(self.index, self.highs.getSolution().col_value))

    def least_sum(self, names):
        flows = self.least(dict.fromkeys(names, 1.0))
        total = sum(flows[name] for name in names)
        self.add(dict.fromkeys(names, 1), -np.inf, total)
        return [-total]

    def fairest(self, sizes):
        """Raise the least share, hold those that a dual value shows cannot rise, and go on with the rest."""
        sizes, shares = {name: size for name, size in sizes.items() if size > 0}, []
        while sizes:
            first, largest = self.highs.getNumRow(), max(sizes.values())
            for name, size in sizes.items():
                self.add({name: 1, "share": -size / largest}, 0, np.inf)
            flows = self.least({"share": -1.0})
            weights = np.abs(self.highs.getSolution().row_dual[first:]) * list(sizes.values()) / largest
            self.highs.deleteRows(len(sizes), np.arange(first, first + len(sizes)))
            for name, weight in zip(list(sizes), weights):
                if weight > 1e-4:
                    lower, upper = self.bounds[name]
                    self.highs.changeColBounds(self.index[name], min(max(flows[name], lower), upper), upper)
                    shares.append(flows[name] / sizes.pop(name))
        return sorted(shares)

    def solve(self):
        if not self.least({}):
            return None
        merit = []
        for level in filter(None, self.step.levels()):
            merit += self.fairest(level) if isinstance(level, dict) else self.least_sum(level)
        return merit, self.least(dict.fromkeys(self.step.spills, 1.0))


def compared(step, network, row, flows):
    """Forebay's figure and HiGHS's, for all that the priorities settle. Floods are settled only as sums."""
    ours, pairs = {key: value / step.scale for key, value in row.items()}, {}
    for name, node in network.items():
        if node["type"] == "demand":
            for key in ("delivered", *(f"from_{source['node']}" for source in sources_of(node))):
                pairs[f"{name}.{key}"] = ours[f"{name}.{key}"], flows[f"{name}.{key}"]
        if "at_least" in node:
            least = step.flow(node["at_least"])
            pairs[f"{name}.met"] = min(ours[f"{name}.flow"], least), flows[f"{name}.met"]
            pairs[f"{name}.shortage"] = ours[f"{name}.shortage"], least - flows[f"{name}.met"]
        if node["type"] == "reservoir":
            end, pool = ours[f"{name}.storage"] / step.dt, f"{name}.flood"
            ours[pool] = max(end - (step.bounds[f"{name}.storage"][1] - step.bounds[pool][1]), 0)
            pairs[f"{name}.storage"] = end - ours[pool], flows[f"{name}.storage"] - flows[pool]
    for names in filter(None, [*step.floods.values(), step.pools]):
        pairs[" + ".join(names)] = sum(ours[name] for name in names), sum(flows[name] for name in names)
    return pairs


def steps_of(study, run):
    """Each step's program, from the storages that Forebay began it with, and Forebay's row."""
    network, table = study["network"], pd.DataFrame({name: values.values for name, values in run.series.items()})
    edges = pd.date_range(study["time"]["start"], periods=len(table) + 1, freq=STEPS[study["time"]["step"]])
    storages = {name: at(node["initial"], 0) for name, node in network.items() if node["type"] == "reservoir"}
    for t, row in enumerate(table.to_dict("records")):
        yield Step(network, t, (edges[t + 1] - edges[t]).total_seconds(), storages), row
        storages = {name: row[f"{name}.storage"] for name in storages}


def disagreements(study):
    """What is wrong with Forebay's run of a study, in words."""
    run, network = fb.simulate(fb.Study(study)), study["network"]
    found = [f"the balance does not close: {node}" for node in run.info["balance"] if not node["error"] <= 1e-9]
    for step, row in steps_of(study, run):
        for name, node in network.items():
            if node["type"] == "reservoir":
                room = (at(node["capacity"], step.t) - row[f"{name}.storage"]) / step.dt
                if min(room, row[f"{name}.spill"]) > 1e-9 * step.scale:
                    found.append(f"step {step.t}: {name} spills, and is not full")
        wrong = [
            [
                f"step {step.t}: {key} is {ours * step.scale:.9g} m3/s, and by HiGHS {theirs * step.scale:.9g}"
                for key, (ours, theirs) in compared(step, network, row, flows).items()
                if not abs(ours - theirs) <= TOLERANCE
            ]
            for flows in step.best()
        ]
        found += min(wrong, key=len)
    return found


if __name__ == "__main__":
    seeds, failed = range(int(sys.argv[1]), int(sys.argv[2]) + 1), 0
    for seed in seeds:
        try:
            found = disagreements(random_basin(seed))
        except fb.ForebayError as error:
            found = [str(error)]
        if found:
            failed += 1
            print(f"seed {seed}:", *found[:4], sep="\n  ", flush=True)
    print(f"{failed} of {len(seeds)} basins disagree")
    sys.exit(failed > 0)
