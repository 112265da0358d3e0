format: 1
title: Río Claro dam
time: {start: 2006-01-01, end: 2015-12-31, step: 1 day}

data:
  records: {file: records.xlsx, sheet: Flows, synthetic: true}

variables:
  trigger: {min: 30 hm3, max: 200 hm3, value: 60 hm3, description: Storage below which the turbine is cut back}
  demand: {min: 5 m3/s, max: 45 m3/s, value: 35 m3/s, description: Turbine flow above the trigger}

network:
  river: {type: inflow, flow: records.Río Claro, to: dam}
  dam:
    type: reservoir
    curve: {file: records.xlsx, sheet: Curve}
    capacity: 432 m
    initial: 425 m
    rule: {type: hedged_release, demand: demand, trigger: trigger, floor: 20 hm3}
    outlets:
      plant: {type: turbine, max_flow: 45 m3/s, tailwater: 350 m, efficiency: 0.9, to: town}
    spill_to: town
  town: {type: junction}

objectives:
  firm_power: {type: firm_energy, of: dam.plant, unit: MW, goal: maximize}
  flooding: {type: flood_hazard, of: town.flow, above: 50 m3/s, goal: minimize}
  energy: {type: energy, of: dam.plant, unit: GWh, goal: maximize}
constraints:
  low_flow: {type: minimum, of: town.flow, at_least: 3 m3/s}

optimizer: {type: pymoo, algorithm: auto, population: 100, evaluations: 5000}

scenarios:
  later: {time: {start: 2016-01-01, end: 2020-12-31}}
