format: 1
title: The four-reservoir problem
description: Larson's test problem (1968), whose optimum is 401.3. A unit of water is written as 1 hm3, and a period as a day.
time: {start: 2001-01-01, end: 2001-01-12, step: 1 day}

variables:                      # the values end at the required storages, and earn less than the optimum
  release1: {min: 0, max: 3, value: 2, unit: hm3/day, per: step}
  release2: {min: 0, max: 4, value: 3, unit: hm3/day, per: step}
  release3: {min: 0, max: 4, value: 3, unit: hm3/day, per: step}
  release4: {min: 0, max: 7, value: [3, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5], unit: hm3/day, per: step}

network:
  inflow1: {type: inflow, flow: 2 hm3/day, to: one}
  inflow2: {type: inflow, flow: 3 hm3/day, to: two}
  one: {type: reservoir, initial: 5 hm3, outlets: {out: {type: gate, request: release1, to: four}}}
  two: {type: reservoir, initial: 5 hm3, outlets: {out: {type: gate, request: release2, to: three}}}
  three: {type: reservoir, initial: 5 hm3, outlets: {out: {type: gate, request: release3, to: four}}}
  four: {type: reservoir, initial: 5 hm3, outlets: {out: {type: gate, request: release4}}}

objectives:
  benefit:
    type: water_benefit
    goal: maximize
    benchmark: 401.3
    value: 1 /hm3
    of:
      - product: [one.out, {steps: [1.1, 1.0, 1.0, 1.2, 1.8, 2.5, 2.2, 2.0, 1.8, 2.2, 1.8, 1.4]}]
      - product: [two.out, {steps: [1.4, 1.1, 1.0, 1.0, 1.2, 1.8, 2.5, 2.2, 2.0, 1.8, 2.2, 1.8]}]
      - product: [three.out, {steps: [1.0, 1.0, 1.2, 1.8, 2.5, 2.2, 2.0, 1.8, 2.2, 1.8, 1.4, 1.1]}]
      - product: [four.out, {steps: [2.6, 2.9, 3.6, 4.4, 4.2, 4.0, 3.8, 4.1, 3.6, 3.1, 2.7, 2.5]}]

constraints:                    # nothing may spill, so the capacities are limits
  room1: {type: maximum, of: one.storage, unit: hm3, at_most: 10}
  room2: {type: maximum, of: two.storage, unit: hm3, at_most: 10}
  room3: {type: maximum, of: three.storage, unit: hm3, at_most: 10}
  room4: {type: maximum, of: four.storage, unit: hm3, at_most: 15}
  end1: {type: final, of: one.storage, unit: hm3, at_least: 5}
  end2: {type: final, of: two.storage, unit: hm3, at_least: 5}
  end3: {type: final, of: three.storage, unit: hm3, at_least: 5}
  end4: {type: final, of: four.storage, unit: hm3, at_least: 7}

optimizer: {type: linear}

scenarios:
  genetic: {optimizer: {type: pymoo, algorithm: ga, population: 100, evaluations: 50000}}
  differential: {optimizer: {type: pymoo, algorithm: de, population: 100, evaluations: 50000}}
