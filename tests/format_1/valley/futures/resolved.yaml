format: 1
title: Format 1, with sharing, heat, futures and a program
time: {start: '2001-06-25', end: '2001-07-08', step: 1 day}
units: {flow: cfs, volume: TAF}
data:
  record: {file: record.csv, unit: m3/s}
  made:
    type: resampled_flows
    like: [record.river]
variables:
  release:
    min: 2 m3/s
    max: 12 m3/s
    value: [4 m3/s, 9 m3/s]
    per: step
    every: 1 week
  cut: {min: 0.5, max: 1, value: 0.8}
network:
  river: {type: inflow, flow: made.river, temperature: 12 degC, to: lake}
  lake:
    type: reservoir
    curve:
      level: [100, 140]
      volume: [0, 40]
      units: {level: m, volume: hm3}
    capacity: 40 hm3
    initial: 30 hm3
    outlets:
      plant:
        type: turbine
        request: release
        units:
        - {max_flow: 4 m3/s, efficiency: 0.9}
        - {max_flow: 8 m3/s, efficiency: 0.85}
        ramp_up: 2 m3/s/day
        ramp_down: 3 m3/s/day
        initial_flow: 4 m3/s
        elevation: 110 m
        tailwater: 90 m
        to: pond
    spill_to: pond
    quality:
      type: column
      processes: [heat, oxygen]
      layers: 4
      weather: {air_temperature: 20 degC, wind: 3 m/s, shortwave: 250 W/m2, longwave: 330 W/m2, 
          relative_humidity: 60 %}
      extinction: 0.5 /m
      initial: {temperature: 10 degC, oxygen: 9 mg/L}
  pond:
    type: reservoir
    capacity: 2 hm3
    initial: 1 hm3
    initial_temperature: 14 degC
    priority:
    - {up_to: 0.5 hm3, priority: 3}
    - {priority: 9}
    outlets:
      gate: {type: gate, to: weir}
    spill_to: weir
  weir: {type: junction, to: valley}
  valley: {type: reach, lag: 1 day, initial_flow: 1 m3/s, initial_temperature: 14 degC, local_inflow: known, 
      to: mouth}
  city:
    type: demand
    demand: 2 m3/s
    priority: 1
    sources:
    - {node: pond, max_flow: 1 m3/s, loss: 10 %}
    - weir
    returns: 40 %
    to: mouth
  farm:
    type: demand
    demand:
      type: held
      of:
        yearly: {Jan 1: 0, Jun 25: 3, Jul 5: 5, Oct 1: 0}
        unit: m3/s
      every: 1 week
    priority: 4
    ration: cut
    sources: [weir]
    licences:
    - {volume: 1.5 hm3, per: month}
    - {volume: 2.4 hm3, window: 7 day}
  mouth: {type: requirement, at_least: 1.5 m3/s, at_most: 30 m3/s, priority: 2}
objectives:
  energy: {type: energy, of: lake.plant, unit: MWh}
  short: {type: shortfall, of: farm.delivered, target: farm.demand, unit: hm3}
  worth:
    type: weighted_sum
    of: {energy: 50 USD/MWh, short: -0.02 USD/m3}
    unit: USD
    goal: maximize
  left: {type: final, of: lake.storage, unit: hm3, goal: maximize}
  weekends: {type: mean, of: lake.plant.flow, days: weekends, unit: m3/s}
  july:
    type: mean
    of: lake.temperature_surface
    months: [7]
    unit: degC
constraints:
  served: {type: minimum, of: city.delivered, at_least: 1.5 m3/s}
optimizer: {type: pymoo, algorithm: nsga2, population: 6, evaluations: 6}
ensemble:
  members: 2
  vary:
    network.city.demand: [2 m3/s, 3 m3/s]
    data.made.mean: [0.8, 1]
