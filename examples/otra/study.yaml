format: 1
title: Pumped storage on the Otra
description: Three reservoirs and a pump in southern Norway, after Sharma (2019). Inflows, prices and starting storages are assumed.
time: {start: 2018-01-01, end: 2018-12-31, step: 1 week, calendar: 52_weeks}

data:
  inflows:                      # an assumed snowmelt regime, about each catchment's real mean
    type: synthetic_flows
    correlation: 0.9
    sites:
      urevatn: {mean: [1.0, 0.8, 0.8, 1.7, 8.8, 14.3, 7.1, 3.8, 3.8, 4.2, 2.5, 1.5], variation: 0.35}
      vatnedalsvatn: {mean: [2.6, 2.1, 2.1, 4.2, 22.0, 35.7, 17.8, 9.4, 9.4, 10.5, 6.3, 3.7], variation: 0.35}
      botsvatn: {mean: [6.0, 4.8, 4.8, 9.6, 50.2, 81.3, 40.6, 21.5, 21.5, 23.9, 14.3, 8.4], variation: 0.35}
  market:
    type: synthetic_prices
    unit: NOK/MWh
    mean: [420, 430, 400, 360, 290, 250, 260, 310, 350, 370, 400, 420]

variables:
  holen3_flow: {min: 0, max: 31.04, value: 2, unit: m3/s, per: step, description: From Urevatn to Botsvatn}
  holen12_flow: {min: 0, max: 95.33, value: 9, unit: m3/s, per: step, description: From Vatnedalsvatn to Botsvatn}
  brokke_flow: {min: 0, max: 137.57, value: 24, unit: m3/s, per: step, description: From Botsvatn to the river}
  pump_flow: {min: 0, max: 20, value: 0, unit: m3/s, per: step, description: Lifted out of Botsvatn}

network:
  urevatn_inflow: {type: inflow, flow: inflows.urevatn, to: urevatn}
  vatnedalsvatn_inflow: {type: inflow, flow: inflows.vatnedalsvatn, to: vatnedalsvatn}
  botsvatn_inflow: {type: inflow, flow: inflows.botsvatn, to: botsvatn}
  pump:
    type: pump
    intake: botsvatn
    to: urevatn
    request: pump_flow
    max_flow: 20 m3/s
    lift: 650 m
    efficiency: 0.83
    specific_weight: 9810 N/m3
  urevatn:
    type: reservoir
    capacity: 253.4 hm3
    initial: 140 hm3
    curve: {polynomial: [1144.7227, 0.4561, -0.0015975], units: {level: m, volume: "%"}}
    outlets:
      holen3:
        type: fitted_turbine
        request: holen3_flow
        max_flow: 31.04 m3/s
        conversion: [0, 0.0046536]
        intercept: 0.033896 MW
        shares_tunnel_with: pump
        to: botsvatn
    spill_to: vatnedalsvatn
  vatnedalsvatn:
    type: reservoir
    capacity: 1150 hm3
    initial: 800 hm3
    curve: {polynomial: [733.4966, 1.4166, -0.0035715], units: {level: m, volume: "%"}}
    outlets:
      holen12:
        type: fitted_turbine
        request: holen12_flow
        max_flow: 95.33 m3/s
        conversion: [0, 0.0029478]
        intercept: -0.077604 MW
        to: botsvatn
    spill_to: botsvatn
  botsvatn:
    type: reservoir
    capacity: 296 hm3
    initial: 270 hm3
    curve: {polynomial: [497.9193, 0.64925, -0.0011832], units: {level: m, volume: "%"}}
    outlets:
      brokke:
        type: fitted_turbine
        request: brokke_flow
        max_flow: 137.57 m3/s
        conversion: [0, 0.0045465]
        intercept: -0.51109 MW

objectives:
  revenue:
    type: revenue
    of: &plants [urevatn.holen3, vatnedalsvatn.holen12, botsvatn.brokke]
    price: market.price
    pumping: pump
    pumping_price_share: 0.8
    unit: million NOK
    goal: maximize
  energy: {type: energy, of: *plants}
  pumping: {type: energy, of: pump}

constraints:
  urevatn_least: {type: minimum, of: urevatn.storage, unit: hm3, at_least: 37.9}
  urevatn_most: {type: maximum, of: urevatn.storage, unit: hm3, at_most: 236}
  vatnedalsvatn_least: {type: minimum, of: vatnedalsvatn.storage, unit: hm3, at_least: 472}
  vatnedalsvatn_most: {type: maximum, of: vatnedalsvatn.storage, unit: hm3, at_most: 1090}
  botsvatn_least: {type: minimum, of: botsvatn.storage, unit: hm3, at_least: 159.9}
  urevatn_end: {type: final, of: urevatn.storage, unit: hm3, at_least: 140}
  vatnedalsvatn_end: {type: final, of: vatnedalsvatn.storage, unit: hm3, at_least: 800}
  botsvatn_end: {type: final, of: botsvatn.storage, unit: hm3, at_least: 270}

optimizer: {type: linear}

scenarios:                      # combine a step with a layout: --scenario hourly --scenario no_pump
  weekly: {}
  daily: {time: {step: 1 day, calendar: gregorian}}
  hourly: {time: {step: 1 hour, calendar: gregorian}}
  pump: {}
  no_pump:
    variables: {pump_flow: null}
    network: {pump: null, urevatn: {outlets: {holen3: {shares_tunnel_with: null}}}}
    objectives: {revenue: {pumping: null}, pumping: null}
  pump_at_vatnedalsvatn:
    network:
      pump: {to: vatnedalsvatn, lift: 325 m}
      urevatn: {outlets: {holen3: {shares_tunnel_with: null}}}
      vatnedalsvatn: {outlets: {holen12: {shares_tunnel_with: pump}}}
  thesis:                       # its DE/rand/1/bin: ten members a variable, for 1,000 generations
    optimizer:
      type: pymoo
      algorithm: de
      variant: rand/1/bin
      differential_weight: 0.1
      crossover_rate: 0.5
      population: 2080
      evaluations: 2080000
