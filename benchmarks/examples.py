"""The figures that the docs give for Punchiná, Otra, Güija and Folsom. The first and last need FOREBAY_TEST_DATA.

Usage: python benchmarks/examples.py [punchina] [otra] [guija] [folsom]
"""

import sys
import time
from typing import Any

import forebay as fb
from timing import DATA, EXAMPLES, introduce

# Irías Mata (2021), Tables 4-2 to 4-4: a scenario, and the Guatapé's flow in m3/s, COP and GWh of its solutions.
THESIS = {
    "recorded_wet": {
        "one_objective": [(0, 7.08e11, 7648.4)],
        "two_objectives": [(35.44, 5.62e11, 6030.5), (50.64, 5.09e11, 5308.3), (67.51, 4.26e11, 4492.6)],
        "outlet_5_to_15": [(27.45, 6.04e11, 6387.3), (49.58, 5.28e11, 5344.4), (68.61, 4.34e11, 4446.9)],
    },
    "recorded_normal": {
        "one_objective": [(0, 9.40e11, 6480.8)],
        "two_objectives": [(26.45, 7.45e11, 5166.1), (32.84, 7.07e11, 4862.5), (40.66, 6.48e11, 4478.5)],
    },
    "recorded_dry": {
        "one_objective": [(0, 1.08e12, 5659.6)],
        "outlet_10_to_30": [(22.1, 8.70e11, 4528.1), (29.05, 8.13e11, 4184.3), (33.14, 7.48e11, 3974.5)],
    },
}


def punchina() -> None:
    """The most revenue with at least the flow that each of the thesis's solutions leaves in the Guatapé."""
    for period, cases in THESIS.items():
        for case, solutions in cases.items():
            for flow, revenue, energy in solutions:
                same_flow = {"objectives.eflow.goal": None, "objectives.eflow.at_least": f"{flow} m3/s"}
                in_2010, in_period = (
                    fb.Study(
                        EXAMPLES / "punchina",
                        scenario=[case, period, *base],
                        data=DATA / "xm",
                        overrides=same_flow if flow else {},
                    )
                    for base in (["base_2010"], [])
                )
                run = fb.optimize(in_2010)
                ours, unmoved = run.objectives, fb.simulate(in_period, run).objectives["revenue"]
                print(
                    f"Punchiná, {period}, {case}, {ours['eflow']:.2f} m3/s for {flow}, feasible {run.feasible}: "
                    f"{ours['revenue'] / 1e9:.0f} billion COP of 2010 ({ours['revenue'] / revenue - 1:+.1%}), "
                    f"{unmoved / 1e9:.0f} of the period's start ({unmoved / revenue - 1:+.1%}), "
                    f"{ours['energy']:.0f} GWh ({ours['energy'] / energy - 1:+.1%})"
                )


def otra() -> None:
    def best(scenario: list[str], overrides: dict[str, Any]) -> dict[str, float]:
        run = fb.optimize(fb.Study(EXAMPLES / "otra", scenario=scenario, overrides=overrides))
        assert run.feasible
        return run.objectives

    free = dict.fromkeys(f"constraints.{lake}_end" for lake in ("urevatn", "vatnedalsvatn", "botsvatn"))
    for step in ("weekly", "daily"):
        without = best([step, "no_pump"], {})["revenue"]
        print(f"Otra, {step}, no pump: {without:.2f} million NOK")
        for site in ("pump", "pump_at_vatnedalsvatn"):
            for share in (0.8, 1):
                found = best([step, site], {"objectives.revenue.pumping_price_share": share})
                print(
                    f"Otra, {step}, {site} at {share:.0%} of the price: worth {found['revenue'] - without:.2f} "
                    f"million NOK; {found['energy']:.0f} GWh made, {found['pumping']:.0f} pumped"
                )
        print(f"Otra, {step}, with no condition on final storage: {best([step], free)['energy']:.0f} GWh made")
    for_energy = {"objectives.energy.goal": "maximize", "objectives.revenue.goal": None}
    most = best(["weekly"], {**free, **for_energy, "network.urevatn.outlets.holen3.shares_tunnel_with": None})
    print(f"Otra, weekly, for most energy and with a second tunnel too: {most['energy']:.0f} GWh made")


def guija() -> None:
    for label, scenario, overrides in (
        ("front", None, {}),
        ("front with no condition on final storage", None, {"constraints.lake_end.at_least": "0 hm3"}),
        ("reference", "reference", {}),
        ("thesis", "thesis", {}),
    ):
        study = fb.Study(EXAMPLES / "guija", scenario=scenario, overrides=overrides)
        run = fb.simulate(study) if scenario == "reference" else fb.optimize(study)
        print(f"Güija, {label}, from most energy to least:")
        ranked = run.solutions.sort_values("energy", ascending=False)
        print(ranked.iloc[sorted({0, len(ranked) - 1})].to_string())


def folsom() -> None:
    def study(scenario: str | None = None) -> fb.Study:
        return fb.Study(EXAMPLES / "folsom", scenario=scenario, data=DATA / "folsom")

    print("Folsom, today's rule:", fb.simulate(study()).objectives)
    runs = {}
    for scenario in (None, "flood", "foresight_total", "foresight"):
        start = time.process_time()
        runs[scenario] = run = fb.optimize(study(scenario))
        print(f"Folsom, {scenario or 'hedging'}, in {time.process_time() - start:.0f} s of processor: {run.objectives}")
    print(runs["flood"].solutions.sort_values("peak")[["peak", "shortage", "winter"]].to_string())
    for label, solutions in (("today's rule", None), ("hedging", runs[None])):
        members = fb.simulate(study("stress"), solutions).members
        shares = members.groupby(["data.made.mean", "network.demand.capacity.product.0"])["feasible"].mean()
        print(f"Folsom, {label}: both limits hold in {members['feasible'].mean():.0%} of futures", shares.unstack())


if __name__ == "__main__":
    introduce()
    for example in (punchina, otra, guija, folsom):
        if example.__name__ in sys.argv[1:] or not sys.argv[1:]:
            example()
