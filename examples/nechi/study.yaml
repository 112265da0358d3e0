format: 1
title: The Nechí cascade
description: >-
  Five reservoirs and four plants in Colombia, run by the rules of Ritter et al. (2020).
  The plants' flows and tailwaters are effective values, fitted to the paper's published scores.
time: {start: 2002-01-01, end: 2011-12-31, step: 1 day}

data:
  inflows:                      # synthetic, with the record's monthly means; see the scenario `recorded`
    type: synthetic_flows
    correlation: 0.55
    index_correlation: -0.5     # El Niño is dry
    sites:
      IN_Desviaciones: {mean: [7.5, 6.6, 6.8, 8.2, 8.6, 8.3, 8.3, 8.4, 8.0, 7.8, 6.7, 7.3], variation: 0.41}
      IN_Tenche: {mean: [2.4, 3.1, 3.4, 4.6, 5.8, 5.5, 4.9, 5.1, 4.9, 5.3, 4.9, 3.3], variation: 0.62, persistence: 0.5}
      IN_Guadalupe: {mean: [12.1, 11.6, 12.1, 20.3, 29.5, 29.3, 25.1, 26.2, 26.7, 27.3, 25.6, 17.1], persistence: 0.5}
      IN_Concepcion: {mean: [4.8, 4.2, 4.0, 5.8, 7.9, 7.7, 7.2, 7.6, 7.6, 8.7, 8.7, 5.9], persistence: 0.5}
      IN_Grande: {mean: [21.8, 19.6, 23.4, 33.4, 39.4, 37.6, 31.8, 30.8, 31.7, 38.6, 44.4, 31.9]}
      IN_PorceII: {mean: [66.4, 60.8, 66.9, 93.2, 123.0, 113.0, 95.3, 94.7, 101.0, 122.9, 126.4, 89.1], variation: 0.44, persistence: 0.5}
      IN_PorceIII: {mean: [16.4, 14.7, 17.2, 22.8, 28.8, 28.1, 22.1, 23.9, 22.1, 28.2, 30.0, 21.4], variation: 0.61, persistence: 0.3}
  oni: {type: synthetic_index, name: ANOM}

variables:                      # the values are the paper's policy S
  weight_filling: {min: 0, max: 1, value: 0.637, description: Weight of the cascade's filling in the generation target}
  weight_price: {min: 0, max: 1, value: 0.033, description: Weight of the month's usual price}
  weight_forecast: {min: 0, max: 1, value: 0.168, description: Weight of the coming months' usual inflow}
  weight_enso: {min: 0, max: 1, value: 0.161, description: Weight of El Niño and La Niña}
  forecast_decline: {min: 0, max: 15, value: 0.438, description: How fast the forecast discounts later months}
  wet_threshold: {min: 0 m3/s, max: 250 m3/s, value: 134.7 m3/s, description: Eight-day inflow above which the season is wet}
  low_flow_factor: {min: 0, max: 2, value: 0.618, description: Porce III's least release as a multiple of the month's lowest natural flow}
  porce2_wet_target: {min: 0, max: 1, value: 0.603, description: Filling that Porce II is held down to in the wet season}
  porce3_wet_target: {min: 0, max: 1, value: 0.860, description: Filling that Porce III is held down to in the wet season}
  filling_share: {min: 0, max: 1, value: 0.375, description: Share of the target allocated by filling and not by position}
  miraflores_release: {min: 0 m3/s, max: 23.6 m3/s, value: 1.733 m3/s, description: Miraflores' release when it and Troneras are full}
  troneras_target: {min: 0, max: 1, value: 0.915, description: Filling that Miraflores holds Troneras at in the dry season}

network:
  tenche: {type: inflow, flow: inflows.IN_Tenche, to: miraflores}
  desviaciones: {type: inflow, flow: inflows.IN_Desviaciones, to: channel}
  concepcion: {type: inflow, flow: inflows.IN_Concepcion, to: channel}
  guadalupe: {type: inflow, flow: inflows.IN_Guadalupe, to: troneras}
  grande: {type: inflow, flow: inflows.IN_Grande, to: riogrande2}
  porce2_local: {type: inflow, flow: inflows.IN_PorceII, to: porce2}
  porce3_local: {type: inflow, flow: inflows.IN_PorceIII, to: porce3}

  miraflores:
    type: reservoir
    curve:
      level: [2032.81, 2040.96, 2047.49, 2052.40, 2055.70]
      volume: [0, 23.875, 47.75, 71.625, 95.5]
      area: [2.7, 4.025, 5.35, 6.675, 8.0]
      units: &units {level: m, volume: hm3, area: km2}
    capacity: 95.5 hm3
    initial: 93.5 hm3
    evaporation: 3 mm/day
    outlets:
      gate: {type: gate, request: drought.miraflores, to: channel}
    spill_to: channel
  channel: {type: channel, capacity: 23.6 m3/s, to: troneras}

  troneras:
    type: reservoir
    curve:
      level: [1766.62, 1769.20, 1771.37, 1773.15, 1774.52]
      volume: [0, 4.975, 9.95, 14.925, 19.9]
      area: [1.8, 2.4, 3.0, 3.6, 4.2]
      units: *units
    capacity: 19.9 hm3
    initial: 16.1 hm3
    evaporation: 3 mm/day
    outlets:
      turbines:                 # Guatrón: three stations as one
        <<: &pelton
          type: turbine
          head_at: after_inflow_mean
          specific_weight: 9800 N/m3
          efficiency_curve:
            flow: &tenths [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
            efficiency: [0, 0.69, 0.83, 0.87, 0.88, 0.89, 0.90, 0.90, 0.90, 0.89, 0.88]
        installed_power: 512 MW
        units: 6
        max_flow: 60.5 m3/s
        tailwater: 853 m
        efficiency: 0.89
        target: shares.troneras.turbines
        to: porce3
    spill_to: porce3

  riogrande2:
    type: reservoir
    curve:
      level: [2246.31, 2252.03, 2257.01, 2261.25, 2264.76]
      volume: [0, 34.45, 68.9, 103.35, 137.8]
      area: [5.7, 7.025, 8.35, 9.675, 11.0]
      units: *units
    capacity: 137.8 hm3
    initial: 133.7 hm3
    evaporation: 3 mm/day
    outlets:
      eflow: {type: gate, request: 10 m3/s, to: porce2}
      turbines:                 # La Tasajera
        <<: *pelton
        installed_power: 306 MW
        units: 3
        max_flow: 38.7 m3/s
        tailwater: 1399 m
        efficiency: 0.85
        target: shares.riogrande2.turbines
        to: porce2
    spill_to: porce2

  porce2:
    type: reservoir
    curve:
      level: [900.57, 905.94, 910.50, 914.27, 917.24]
      volume: [0, 23.825, 47.65, 71.475, 95.3]
      area: [4.1, 5.075, 6.05, 7.025, 8.0]
      units: *units
    capacity: 95.3 hm3
    initial: 95.3 hm3
    evaporation: 3 mm/day
    outlets:
      turbines:
        <<: &francis
          type: turbine
          head_at: after_inflow_mean
          specific_weight: 9800 N/m3
          efficiency: 0.89
          efficiency_curve:
            flow: *tenths
            efficiency: [0, 0.25, 0.47, 0.60, 0.72, 0.81, 0.86, 0.895, 0.905, 0.895, 0.885]
        installed_power: 405 MW
        units: 3
        max_flow: 199 m3/s
        tailwater: 694 m
        target: shares.porce2.turbines
        to: porce3
    spill_to: porce3

  porce3:
    type: reservoir
    curve:
      level: [629.03, 645.11, 658.24, 668.42, 675.65]
      volume: [0, 31.65, 63.3, 94.95, 126.6]
      area: [1.8, 2.5, 3.2, 3.9, 4.6]
      units: *units
    capacity: 126.6 hm3
    initial: 101.3 hm3          # assumed: the dam was not yet built
    evaporation: 3 mm/day
    outlets:
      eflow: {type: gate, request: 2 m3/s, to: river}
      turbines:
        <<: *francis
        installed_power: 660 MW
        units: 4
        max_flow: 244 m3/s
        tailwater: 340 m
        target: shares.porce3.turbines
        to: river
    spill_to: river
  river: {type: junction}

policies:                       # (*) marks where the paper's published runs differ from its text
  drought:
    type: drought_buffer
    reservoirs: [miraflores]
    serves: [troneras]
    channel: channel
    base_release: miraflores_release
    target: troneras_target
    emergency_filling: 0.2      # (*)
    dry_season:
      inflow: &recent_inflow
        type: moving_mean
        steps: 8
        of: [tenche, desviaciones, concepcion, guadalupe, grande, porce2_local, porce3_local]
      threshold: wet_threshold
      months: [12, 1, 2, 3, 4]  # (*)
  outlook:
    type: preliminary_balance
    reservoirs: &reservoirs [miraflores, troneras, riogrande2, porce2, porce3]
    guess:                      # (*) one unit's flow, and half the plant's at Guatrón
      troneras.turbines: 30.25 m3/s
      riogrande2.turbines: 12.9 m3/s
      porce2.turbines: 66.33 m3/s
  market:
    type: generation_target
    reservoirs: *reservoirs
    balance: outlook
    market_noise: 0.05
    filling_weight: weight_filling
    factors:
      price:
        weight: weight_price
        value:
          type: lookup
          of: {monthly: [1.039, 1.157, 1.073, 1.034, 0.942, 0.818, 0.854, 0.941, 1.068, 1.134, 0.943, 0.997]}
          table: {x: [0.818, 1.157], y: [0, 1]}
      forecast:
        weight: weight_forecast
        value:
          type: seasonal_forecast
          decline: forecast_decline
          monthly: [131.57, 120.62, 133.79, 188.28, 243.09, 229.41, 194.74, 196.63, 202.01, 238.72, 246.69, 175.98]
      enso:
        weight: weight_enso
        value: {type: lookup, of: oni.ANOM, table: {x: [-1.4, 2.3], y: [1, 0]}}
  shares:
    type: allocation
    target: market.target
    balance: outlook
    filling_share: filling_share
    wet_season:
      inflow: *recent_inflow
      threshold: wet_threshold
      months: [4, 5, 6, 7, 8, 9, 10, 11, 12]     # (*)
    plants:                     # (*) each least_target
      troneras.turbines: {least_target: 0.1}
      riogrande2.turbines: {least_target: 0.1}
      porce2.turbines: {least_target: 0.1, wet_target: porce2_wet_target}
      porce3.turbines:
        wet_target: porce3_wet_target
        already_released: 2 m3/s
        least_flow:
          product:              # each month's lowest natural flow in 2002-2015
            - {monthly: [54.81, 48.06, 39.94, 49.23, 62.24, 61.90, 61.01, 68.48, 64.34, 68.41, 93.28, 55.76], unit: m3/s}
            - low_flow_factor

objectives:
  firm_energy:
    type: firm_energy
    of: &plants [troneras.turbines, riogrande2.turbines, porce2.turbines, porce3.turbines]
    unit: MW
    goal: maximize
  average_energy: {type: average_energy, of: *plants, unit: MW, goal: maximize}
  flood_hazard: {type: flood_hazard, of: river.flow, above: 250 m3/s, goal: minimize}
  flow_alteration:
    type: flow_alteration
    of: river.flow
    reference: [guadalupe, grande, porce2_local, porce3_local]
    goal: minimize

optimizer: {type: pymoo, algorithm: auto, population: 100, evaluations: 20000}

scenarios:
  recorded:                     # the paper's training period; README.md says where the files are
    data:
      inflows:
        type: table
        file: TimeSeriesData_2000-2015.xlsx
        sheet: Inflows m3s
        fill: {IN_PorceIII: IN_PorceIII_modelled}
      oni: {type: table, file: oni.ascii.txt, shift: 2 months}
  recorded_test:                # its test period, with the operator's own performance as the benchmark
    based_on: recorded
    time: {start: 2012-01-01, end: 2015-12-31}
    network:
      miraflores: {initial: 86.8 hm3}
      troneras: {initial: 22.0 hm3}
      riogrande2: {initial: 132.5 hm3}
      porce2: {initial: 63.4 hm3}
      porce3: {initial: 76.9 hm3}
    objectives:
      firm_energy: {benchmark: 788 MW}
      average_energy: {benchmark: 1017 MW}
  paper_search:                 # the size of the paper's own search
    based_on: recorded
    optimizer: {algorithm: nsga2, population: 2500, evaluations: 307500, keep: 2500}
  black_box:                    # a radial-basis-function policy in place of the readable rules
    variables:
      weight_filling: null
      weight_price: null
      weight_forecast: null
      weight_enso: null
      forecast_decline: null
      wet_threshold: null
      low_flow_factor: null
      porce2_wet_target: null
      porce3_wet_target: null
      filling_share: null
      miraflores_release: null
      troneras_target: null
      parameters: {min: 0, max: 1, count: 230, description: The basis functions' centres and radii and weights}
    policies:
      drought: null
      outlook: null
      market: null
      shares: null
      rbf:
        type: radial_basis
        functions: 10
        parameters: parameters
        seasonal: true
        inputs:
          - {of: miraflores.filling}
          - {of: troneras.filling}
          - {of: riogrande2.filling}
          - {of: porce2.filling}
          - {of: porce3.filling}
          - {of: [tenche, desviaciones, concepcion, guadalupe, grande, porce2_local, porce3_local], max: 600 m3/s}
          - {of: oni.ANOM, min: -3, max: 3}
        outputs: [miraflores, troneras, riogrande2, porce2, porce3]
    network:
      miraflores: {outlets: {gate: {request: {product: [23.6 m3/s, rbf.miraflores]}}}}
      troneras: {outlets: {turbines: {target: rbf.troneras}}}
      riogrande2: {outlets: {turbines: {target: rbf.riogrande2}}}
      porce2: {outlets: {turbines: {target: rbf.porce2}}}
      porce3: {outlets: {turbines: {target: rbf.porce3}}}
