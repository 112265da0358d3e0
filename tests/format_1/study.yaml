format: 1
title: Format 1
time: {start: 2001-01-01, end: 2001-01-10, step: 1 day}
variables:
  release: {min: 0 m3/s, max: 20 m3/s, value: 4 m3/s}
network:
  river: {type: inflow, flow: {monthly: [10, 9, 8, 7, 6, 5, 5, 6, 7, 8, 9, 10], unit: m3/s}, to: lake}
  lake:
    type: reservoir
    curve: {level: [100, 200], volume: [0, 100], units: {level: m, volume: hm3}}
    capacity: 100 hm3
    initial: 150 m
    rule: {type: buffer_zone, top_of_inactive: 10 hm3}
    outlets:
      plant: {type: turbine, request: release, max_flow: 20 m3/s, tailwater: 100 m, efficiency: 0.9, to: town}
    spill_to: town
  town: {type: junction}
objectives:
  energy: {type: energy, of: lake.plant, unit: MWh, goal: maximize}
  left: {type: final, of: lake.storage, unit: hm3, goal: maximize}
constraints:
  low_flow: {type: minimum, of: town.flow, at_least: 1 m3/s}
optimizer: {type: pymoo, algorithm: nsga2, population: 8, evaluations: 16}
scenarios:
  wet: {network: {river: {flow: 20 m3/s}}}
