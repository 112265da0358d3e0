format: 1
title: Shasta Lake in a drought
description: >-
  Energy against the temperature of the autumn release. The plant and the release pattern are assumed.
time: {start: 2021-01-01, end: 2021-12-31, step: 1 day}

data:                           # synthetic; see the scenario `recorded`
  rivers:
    type: synthetic_flows
    sites:
      inflow: {mean: [125, 155, 140, 100, 80, 65, 60, 65, 65, 105, 140, 170], variation: 0.2}
  weather: {type: synthetic_index, name: warmth, deviation: 1}

variables:
  supply: {min: 0.95, max: 1.2, value: 0.95, description: The release as a multiple of the usual drought pattern}
  target: {min: 8, max: 16, value: 13, unit: degC, per: month, description: What the plant's gates blend to}
  warm_bypass: {min: 0, max: 150, value: 0, unit: m3/s, description: Past the turbines from near the surface in April and May}
  cold_bypass: {min: 0, max: 150, value: 0, unit: m3/s, description: Past the turbines from near the bed in September and October}

network:
  rivers_in:
    type: inflow
    flow: rivers.inflow
    temperature: {monthly: [6, 7, 8, 11, 14, 17, 19, 19, 17, 13, 9, 7], unit: degC}
    to: shasta
  shasta:
    type: reservoir
    curve:
      level: [192, 220, 245, 275, 300, 330]
      area: [0.2, 6.5, 21, 49, 81, 128]
      units: {level: m, area: km2}
    capacity: 325 m
    initial: 292.3 m
    rule:
      type: schedule
      flow: {product: [supply, {monthly: [80, 80, 85, 155, 225, 175, 195, 165, 140, 140, 85, 75], unit: m3/s}]}
    outlets:                    # served in this order, so the plant takes what the bypasses leave
      upper_outlet:
        type: gate
        elevation: 287.12 m
        request: {product: [warm_bypass, {monthly: [0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0]}]}
        to: river
      lower_outlet:
        type: gate
        elevation: 226.16 m
        request: {product: [cold_bypass, {monthly: [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0]}]}
        to: river
      plant:
        type: turbine
        gates: [311.2 m, 280.72 m, 248.72 m, 231.65 m]
        target_temperature: target
        max_flow: 500 m3/s      # assumed, as are the next two
        tailwater: 178 m
        efficiency: 0.88
        to: river
    spill_to: river
    quality:
      type: column
      processes: [heat]
      weather:
        air_temperature:
          - {monthly: [9, 11, 12, 17, 21, 27, 30, 28, 24, 18, 12, 8], unit: degC}
          - {product: [weather.warmth, 1 degC]}
        shortwave: {monthly: [70, 125, 165, 240, 285, 325, 315, 265, 220, 155, 95, 75], unit: W/m2}
        longwave: {monthly: [285, 275, 290, 310, 330, 355, 375, 370, 340, 305, 290, 270], unit: W/m2}
        vapour_pressure: 10 hPa
        wind: 2.5 m/s
        pressure: 976 hPa
      initial: {temperature: 10 degC}
      extinction: 0.363 /m      # these five were calibrated on 2016 to 2018
      longwave_factor: 0.99
      stirring: 0.961
      diffusivity: 0.664 m2/day
      entrainment: 0.0181 /m
      cold_below: 11 degC
  river: {type: junction}

objectives:
  energy: {type: energy, of: shasta.plant, unit: GWh, goal: maximize}
  autumn_heat:
    type: degree_days
    of: river.temperature
    above: 11 degC
    months: [9, 10]
    goal: minimize
    description: Degree-days of the release above 11 °C in September and October

constraints:
  year_end: {type: final, of: shasta.level, at_least: 278 m}
  summer_heat:                  # or the search would save cold water by giving up the summer
    type: degree_days
    of: river.temperature
    above: 13 degC
    months: [6, 7, 8]
    at_most: 10 degC*day

optimizer: {type: pymoo, algorithm: auto, population: 64, evaluations: 3840}

with_data: recorded
scenarios:
  recorded:                     # 2021 as it was; README.md says where the files are
    data:
      rivers: null
      weather: null
      forcing:
        file: forcing.csv
        units: {shortwave_wm2: W/m2, longwave_wm2: W/m2, air_c: degC, vapour_hpa: hPa, wind_ms: m/s, inflow_c: degC}
    network:
      rivers_in:
        flow: [forcing.inflow_m3s, {max: [forcing.balance_m3s, 0]}]
        temperature: forcing.inflow_c
      shasta:
        curve: {file: hypsography.csv, level: elevation_m, area: area_m2, units: {level: m, area: m2}}
        outlets:
          losses: {type: given_outflow, flow: {max: [{difference: [0, forcing.balance_m3s]}, 0]}}
        quality:
          weather:
            air_temperature: forcing.air_c
            shortwave: forcing.shortwave_wm2
            longwave: forcing.longwave_wm2
            vapour_pressure: forcing.vapour_hpa
            wind: forcing.wind_ms
          initial:
            temperature: {depth: [0, 35, 55, 80], temperature: [10.9, 10.8, 9.5, 8.7], units: {depth: m, temperature: degC}}
