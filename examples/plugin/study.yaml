format: 1
title: Hedging a town's supply
description: An invented reservoir. Every component named here but the network's comes from the plugin.
time: {start: 2020-01-01, end: 2021-12-01, step: 1 month}

data:
  logger: {file: creek.json, synthetic: true}

variables:
  trigger: {min: 1 hm3, max: 60 hm3, value: 10 hm3, description: Storage below which supply is cut}

network:
  creek: {type: inflow, flow: logger.creek, to: dam}
  dam:
    type: reservoir
    capacity: 60 hm3
    initial: 40 hm3
    rule: {type: rationing, demand: 6 m3/s, trigger: trigger}
    outlets: {supply: {type: gate}}

objectives:
  shortage: {type: squared_shortage, of: dam.supply, demand: 6 m3/s, goal: minimize}

optimizer: {type: shrinking_search, evaluations: 640}
