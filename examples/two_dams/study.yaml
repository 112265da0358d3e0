format: 1
title: Two dams above a town
description: An invented cascade. Every figure is assumed, and the river is synthetic.
time: {start: 2002-01-01, end: 2011-12-31, step: 1 day}

data:
  gauges:                       # for your own record: {file: gauges.csv, unit: m3/s}
    type: synthetic_flows
    sites:
      Alto: {mean: [22, 20, 24, 40, 58, 52, 38, 34, 42, 60, 56, 32], variation: 0.6}
    index_correlation: -0.4

variables:
  buffer_top: {min: 10 hm3, max: 90 hm3, value: 70 hm3, description: Storage below which the upper dam rations}
  buffer_share: {min: 0, max: 1, value: 0.002, description: Share of the buffer that may leave each day}
  lower_flow: {min: 0 m3/s, max: 80 m3/s, value: 30 m3/s, per: month, description: Turbine flow at the lower dam}

network:
  river: {type: inflow, flow: gauges.Alto, to: upper}
  upper:
    type: reservoir
    curve: {level: [740, 760, 775], volume: [0, 30, 100], units: {level: m, volume: hm3}}
    capacity: 100 hm3
    initial: 60 hm3
    rule: {type: buffer_zone, top_of_inactive: 10 hm3, top_of_buffer: buffer_top, buffer_coefficient: buffer_share}
    outlets:
      eflow: {type: gate, request: 2 m3/s, to: lower}
      turbines: {type: turbine, max_flow: 60 m3/s, tailwater: lower.level, efficiency: 0.9, to: lower}
    spill_to: lower
  lower:
    type: reservoir
    curve: {level: [600, 640], volume: [0, 50], units: {level: m, volume: hm3}}
    capacity: 50 hm3
    initial: 25 hm3
    outlets:
      turbines: {type: turbine, request: lower_flow, max_flow: 80 m3/s, tailwater: 520 m, efficiency: 0.9, to: town}
    spill_to: town
  town: {type: junction}

objectives:
  energy: {type: energy, of: [upper.turbines, lower.turbines], unit: GWh, goal: maximize}
  flooding: {type: flood_hazard, of: town.flow, above: 120 m3/s, goal: minimize}
constraints:
  lake: {type: minimum, of: upper.level, at_least: 750 m}

optimizer: {type: pymoo, algorithm: auto, population: 100, evaluations: 20000}

scenarios:
  later: {time: {start: 2012-01-01, end: 2015-12-31}}
