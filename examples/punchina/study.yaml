format: 1
title: Punchiná and the San Carlos plant
description: A year of daily releases from one reservoir in Colombia, after Irías Mata (2021).
time: {start: 2013-01-01, end: 2013-12-31, step: 1 day}

data:
  rivers:
    type: synthetic_flows
    sites:
      inflow: {mean: [105, 100, 115, 160, 205, 170, 135, 140, 165, 205, 205, 150], variation: 0.3}
  market: {type: synthetic_prices, unit: COP/kWh, mean: [185, 190, 175, 180, 160, 140, 165, 160, 175, 205, 180, 175]}

variables:
  turbine_flow: {min: 29.5, max: 226.9, value: 85, unit: m3/s, per: step, description: Through San Carlos}

network:
  inflow: {type: inflow, flow: rivers.inflow, to: punchina}
  punchina:
    type: reservoir
    curve: {level: [742, 759, 775, 781], volume: [1.92, 15.90, 59.86, 79.86], units: {level: m, volume: hm3}}
    initial: 770 m
    routing: euler              # what is above the crest at the start of a day spills during it
    outlets:
      turbines:
        type: fitted_turbine
        request: turbine_flow
        max_flow: 226.9 m3/s
        conversion: [-119.9051413867, 0.3155122110, -0.0001984389]
        lowest_level: 750 m
        highest_level: 780 m
        to: samana
      spillway: {type: floodgate, above: 775 m, max_flow: 231.45 m3/s, to: guatape}
  guatape: {type: junction, to: samana}
  samana: {type: junction}

objectives:
  revenue:
    type: revenue
    of: punchina.turbines
    price: market.price
    discount: 0.7 %
    discount_per: month
    unit: COP
    goal: maximize
  energy: {type: energy, of: punchina.turbines}
  eflow: {type: mean, of: guatape.flow, description: Flow in the Guatapé below the dam}

constraints:
  lowest: {type: minimum, of: punchina.level, at_least: 754 m}
  highest: {type: maximum, of: punchina.level, at_most: 781 m}
  year_end: {type: final, of: punchina.level, at_least: 770 m}

optimizer: {type: linear}

scenarios:                      # combine a case with a period: --scenario two_objectives --scenario recorded_wet
  one_objective: {}
  two_objectives:
    variables:
      outlet_flow: {min: 20, max: 30, value: 20, unit: m3/s, per: step, description: Through the e-flow outlet}
    network: {punchina: {outlets: {outlet: {type: gate, request: outlet_flow, to: guatape}}}}
    objectives: {eflow: {goal: maximize}}
  three_objectives:
    based_on: two_objectives
    data:
      basin:                    # assumed, as is the rating curve
        type: synthetic_flows
        seed: 2
        sites: {samana: {mean: [260, 250, 290, 400, 510, 430, 340, 350, 410, 510, 510, 380], variation: 0.25}}
    network:
      upper_samana: {type: inflow, flow: basin.samana, to: samana}
      samana:
        type: gauge             # at La Pesca
        rating: {flow: [0, 200, 400, 800, 1600], stage: [121, 123.2, 124.4, 126, 128.3], units: {flow: m3/s, stage: m}}
    objectives:
      flooding: {type: exceedance, of: samana.stage, above: 126 m, unit: m*day, goal: minimize}
  outlet_5_to_15: {based_on: two_objectives, variables: {outlet_flow: {min: 5, max: 15, value: 5}}}
  outlet_10_to_30: {based_on: two_objectives, variables: {outlet_flow: {min: 10, value: 10}}}
  thesis:                       # its NSGA-II: 600 members, and 60 children in each of 600 generations
    optimizer:
      type: pymoo
      algorithm: nsga2
      population: 600
      offspring: 60
      evaluations: 36540
      crossover: {probability: 1, eta: 40}
      mutation: {eta: 20}

  xm:                           # the market operator's files; README.md says where they are
    data:
      rivers: {type: table, file: xm_aportes_diarios_*.xls}
      market: {type: table, file: xm_precio_bolsa_*.xls*, unit: COP/kWh, fill: skip}
    network:
      inflow: {flow: [rivers.SAN CARLOS, rivers.GUATAPE, rivers.NARE, rivers.A. SAN LORENZO]}
    objectives: {revenue: {price: market.Precio Bolsa Nacional}}
  recorded_wet:
    based_on: xm
    time: {start: 2010-01-01, end: 2010-12-31, calendar: no_leap}
    data: {rivers: {average_years: [2010, 2011]}, market: {average_years: [2010, 2011]}}
    objectives:
      revenue:
        discount: {monthly: [0.72, 0.697, 0.655, 0.7015, 0.685, 0.71, 0.7695, 0.7275, 0.739, 0.721, 0.701, 0.7035], unit: "%"}
  recorded_normal:
    based_on: xm
    time: {start: 2013-01-01, end: 2013-12-31, calendar: no_leap}
    data: {rivers: {average_years: [2013, 2014]}, market: {average_years: [2013, 2014]}}
    objectives:
      revenue:
        discount: {monthly: [0.7455, 0.709, 0.703, 0.6675, 0.649, 0.659, 0.6735, 0.6195, 0.697, 0.6725, 0.6565, 0.694], unit: "%"}
        discount_outside: 0.7541 %  # for base_2010: compounds as the 36 monthly rates of 2010 to 2012 do
  recorded_dry:
    based_on: xm
    time: {start: 2015-01-01, end: 2015-12-31, calendar: no_leap}
    data: {rivers: {average_years: [2015, 2016]}, market: {average_years: [2015, 2016]}}
    objectives:
      revenue:
        discount: {monthly: [0.7795, 0.8335, 0.778, 0.848, 0.825, 0.836, 0.861, 0.8155, 0.901, 0.837, 0.926, 0.8905], unit: "%"}
        discount_outside: 0.7240 %  # for base_2010: compounds as the 60 monthly rates of 2010 to 2014 do
  recorded: {based_on: recorded_normal}
  base_2010: {objectives: {revenue: {base_date: 2010-01-01}}}  # as the thesis's tables seem to be
  recorded_revenue:             # one calendar year, undiscounted, spilling at once: the yardstick
    based_on: xm
    network: {punchina: {capacity: 775 m, routing: null, outlets: {spillway: null}, spill_to: guatape}}
    objectives: {revenue: {discount: null}}
    constraints:
      highest: null
      running: {type: minimum, of: punchina.turbines.flow, at_least: 29.5 m3/s}
