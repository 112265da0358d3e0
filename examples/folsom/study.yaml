format: 1
title: Folsom Lake, hedging against drought
description: >-
  What rationing early gains over releasing the whole demand until the lake is empty, and in which futures it fails.
time: {start: 1955-10-02, end: 2016-09-30, step: 1 day}

data:
  record:                       # synthetic; see the scenario `recorded`
    type: synthetic_flows
    unit: TAF/day
    sites:
      inflow: {mean: [11, 12, 12, 12, 12, 7.5, 3.5, 3, 2.5, 2, 3.5, 8], variation: 1, persistence: 0.99}

variables:                      # their values are today's rule, which never rations
  trigger: {min: 100, max: 975, value: 100, unit: TAF, per: month, description: Storage below which supply is rationed}
  least_share: {min: 0.2, max: 1, value: 1, description: Share of the demand that is offered as the lake runs out}

network:
  american_river: {type: inflow, flow: record.inflow, to: folsom}
  folsom:
    type: reservoir
    capacity: 975 TAF
    initial: 178.2 TAF
    rule:
      type: guide_curve         # the larger of `least` and a fifth of what is above the flood curve
      target: {yearly: {0: 975, 50: 400, 151: 400, 200: 750, 243: 975, 366: 975}, unit: TAF, starts: October}
      share: 0.2
      least:
        product:
          - demand.capacity
          - {type: lookup, of: folsom.storage, table: {x: [90, trigger], y: [least_share, 1], units: {x: TAF}}}
    outlets:
      release:
        type: gate
        max_flow:
          type: lookup
          of: folsom.storage
          table: {x: [90, 100, 400, 600, 975], y: [0, 35000, 40000, 115000, 130000], units: {x: TAF, y: cfs}}
        to: demand
    spill_to: demand
  demand:                       # takes up to its `capacity`: a factor for growth, times today's demand
    type: channel
    capacity: {product: [1, {monthly: [2.9, 2.6, 2.5, 2.4, 3.5, 5.1, 6.8, 5, 4, 4, 3.3, 3.3], unit: TAF/day}]}

objectives:
  shortage:
    type: squared_shortfall
    of: folsom.outflow
    target: demand.capacity
    unit: (TAF/day)^2
    goal: minimize
    description: Mean squared shortfall
  total_shortfall: {type: shortfall, of: folsom.outflow, target: demand.capacity, unit: TAF}
  final_storage: {type: final, of: folsom.storage, unit: TAF}

constraints:
  peak: {type: maximum, of: folsom.outflow, at_most: 130000 cfs, description: "The greatest daily outflow, with spill"}

optimizer: {type: pymoo, algorithm: auto, population: 64, evaluations: 5120}

with_data: recorded
scenarios:
  recorded:                     # README.md says where the files are
    data:
      record: {type: table, file: folsom-daily-w2016.csv, units: {inflow: TAF/day}}
    network:
      demand: {capacity: {product: [1, {daily: {file: demand.txt}, unit: TAF/day, starts: October}]}}

  flood:                        # supply against the flood peak, with the winter's flood space searched too
    variables:
      winter: {min: 200, max: 600, value: 400, unit: TAF, description: The flood curve from 20 November to 1 March}
    network:
      folsom: {rule: {target: {yearly: {50: winter, 151: winter}}}}
    constraints: {peak: {goal: minimize}}
    optimizer: {evaluations: 3840}

  foresight:                    # every day's release, chosen with all the inflows known
    time: {start: 1995-10-01}
    variables:
      trigger: null
      least_share: null
      release: {min: 0, max: 130000, value: 2000, unit: cfs, per: step}
    network:
      folsom: {initial: 466 TAF, rule: null, outlets: {release: {request: release}}}
    optimizer: {type: linear}
  foresight_total:
    based_on: foresight
    objectives: {shortage: {goal: null}, total_shortfall: {goal: minimize}}

  stress:                       # 20 new records, each in nine futures
    data:
      made: {type: resampled_flows, like: [record.inflow]}
    network: {american_river: {flow: made.inflow}}
    objectives: {shortage: {at_most: 1}}
    ensemble:
      members: 20
      vary:
        data.made.mean: [70 %, 85 %, 100 %]
        network.demand.capacity.product.0: [1, 1.15, 1.3]
