format: 1
title: A basin shared by priority
description: >-
  Two cities, an irrigation district and a river share three reservoirs. The basin is invented: every figure is
  assumed, and the flows are synthetic.
time: {start: 2002-01-01, end: 2007-12-31, step: 1 day}

data:
  gauges:                       # for your own record: {file: gauges.csv, unit: m3/s}
    type: synthetic_flows
    sites:
      North: {mean: [20, 24, 26, 20, 13, 7, 4, 3, 4, 7, 12, 16], variation: 0.9, persistence: 0.9}
      East: {mean: [8, 9, 9, 6, 4, 2, 1, 1, 1, 2, 4, 6], variation: 0.9, persistence: 0.9}
      Creek: {mean: [3, 3, 3, 2, 1.5, 0.8, 0.4, 0.4, 0.5, 1, 2, 2.5], variation: 0.9}
    index_correlation: -0.7

variables:
  farms_first: {min: 0.4, max: 0.9, value: 0.7, description: Lake's filling below which the farms get 70%}
  farms_second: {min: 0.02, max: 0.39, value: 0.3, description: Lake's filling below which the farms get 30%}
  port_first: {min: 0.25, max: 0.8, value: 0.6, description: East's filling below which the port gets 90%}
  port_second: {min: 0.01, max: 0.24, value: 0.2, description: East's filling below which the port gets 75%}
  top_target: {min: 0.55, max: 1, value: 0.8, description: Alto's filling from which it aims for 85% of its power}

network:
  north: {type: inflow, flow: gauges.North, to: alto}

  # Run as ReservoirSimulator does (Angarita et al., 2018, Tables SI-1 and SI-2), whose symbols are on the right.
  # The paper gives the equations. The figures are assumed.
  alto:
    type: reservoir
    curve:                                                         # H(V) and A(V)
      level: [500, 520, 540, 555]
      volume: [0, 15, 55, 100]
      area: [0.2, 1.4, 2.6, 3.4]
      units: {level: m, volume: hm3, area: km2}
    capacity: 100 hm3                                              # V_c
    initial: 60 hm3
    evaporation: 4 mm/day                                          # ET
    rule:
      type: buffer_zone
      applied: after_inflow
      top_of_inactive: 15 hm3                                      # V_min
      top_of_buffer: 35 hm3                                        # V_buffer
      buffer_coefficient: 0.015                                    # B_c
    outlets:                                                       # served in this order
      supply: {type: gate, request: 1.2 m3/s, to: hilltown}        # D
      eflow: {type: gate, request: 1.5 m3/s, to: lake}             # V_eco
      turbines:
        type: turbine
        installed_power: 24 MW                                     # P
        target:                                                    # RPE
          type: lookup
          of: alto.filling
          table: {x: [0.2, 0.5, top_target], y: [0.05, 0.3, 0.85]}
        units: 3                                                   # N
        max_flow: 24 m3/s
        efficiency: 0.8                                            # e_target, at which the release is planned
        least_efficiency: 0.8                                      # e_target again
        efficiency_curve: {flow: [0.1, 0.4, 0.6, 0.85, 1], efficiency: [0.4, 0.78, 0.88, 0.93, 0.9]}   # E
        tailwater: 410 m                                           # Z_0
        head_loss: 4 %                                             # f
        specific_weight: 9801 N/m3                                 # as in the paper
        to: lake
      gates: {type: floodgate, above: 85 hm3, share: 0.2, max_flow: 20 m3/s, to: lake}   # V_w0, B_w and Q_w
    spill_to: lake

  # These two release what is needed below them. Their buffers are held back from the farms.
  lake:
    type: reservoir
    capacity: 90 hm3
    initial: 60 hm3
    priority: [{up_to: 8 hm3, priority: 4}, {priority: 6}]
    outlets: {release: {type: gate, max_flow: 30 m3/s, to: weir}}
    spill_to: weir
  brook: {type: inflow, flow: gauges.East, to: east}
  east:
    type: reservoir
    capacity: 50 hm3
    initial: 35 hm3
    priority: [{up_to: 8 hm3, priority: 4}, {priority: 6}]
    outlets: {release: {type: gate, max_flow: 10 m3/s, to: weir}}
    spill_to: weir

  weir: {type: junction, to: valley}
  valley: {type: reach, lag: 2 day, local_inflow: known, to: river}
  creek: {type: inflow, flow: gauges.Creek, to: river}
  river: {type: requirement, at_least: 3 m3/s, priority: 3}

  hilltown: {type: demand, demand: 1.2 m3/s, priority: 1, returns: 50 %, to: lake}
  port:
    type: demand
    demand: {monthly: [3, 3, 3, 3.2, 3.6, 4.2, 4.6, 4.6, 4, 3.4, 3, 3], unit: m3/s}
    priority: 2
    ration: {type: lookup, of: east.filling, between: steps, table: {x: [0, port_second, port_first], y: [0.75, 0.9, 1]}}
    sources: [{node: east, max_flow: 3.5 m3/s}, {node: weir, loss: 5 %}]
  farms:
    type: demand
    demand: {monthly: [0, 0, 1, 4, 8, 11, 12, 10, 5, 1, 0, 0], unit: m3/s}
    priority: 5
    ration: {type: lookup, of: lake.filling, between: steps, table: {x: [0, farms_second, farms_first], y: [0.3, 0.7, 1]}}
    sources: [{node: weir, loss: 10 %}]
    licences: [{volume: 130 hm3, per: year, starts: October}]
    returns: 10 %
    to: valley

objectives:
  port_shortage: {type: squared_shortfall, of: port.delivered, target: port.demand, goal: minimize}
  farm_shortage: {type: squared_shortfall, of: farms.delivered, target: farms.demand, goal: minimize}
  energy: {type: energy, of: alto.turbines, unit: GWh, goal: maximize}

optimizer: {type: pymoo, algorithm: auto, population: 64, evaluations: 1280}

scenarios:
  later: {time: {start: 2008-01-01, end: 2013-12-31}}
  unforeseen: {network: {valley: {local_inflow: persists}}}
