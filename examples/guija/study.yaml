format: 1
title: Lake Güija, energy against algae
description: >-
  The chain of Montejo Diaz (2022), from WEAP and Delft3D to an operating rule and back. The lake's size and
  plant are real; its records are not public, so the exports here come from a synthetic run.
time: {start: 2019-01-01, end: 2021-12-31, step: 1 day}

data:                           # put your own exports here, and take `synthetic` off
  weap: {file: exports/weap_daily.csv, synthetic: true}
  weap_energy: {file: exports/weap_monthly_energy.csv, synthetic: true}
  delft3d: {file: exports/guija.his, unit: mg/m3, synthetic: true}

variables:
  top_of_buffer: {min: 423.6 hm3, max: 889.7 hm3, value: 810 hm3, description: Storage below which the turbine is rationed}
  buffer_coefficient: {min: 0, max: 0.01, value: 0.0001, description: Share of the buffer that may leave each day}

network:
  rivers:
    type: inflow
    flow: weap.Inflow
    to: lake
    concentrations:             # the three rivers' samples, as N and P, weighted 60:25:15 (assumed)
      phosphate: 1.02 mg/L
      nitrate: 0.86 mg/L
      ammonium: 0.23 mg/L
      oxygen: 6.9 mg/L
      algae: 0.01 mg/L
      detritus: 0
  lake:
    type: reservoir
    curve:                      # real at 419 and 430.27 m; elsewhere the area is assumed to grow linearly
      level: [391.7, 405, 419, 422, 425, 428, 430.27]
      volume: [0, 100.5, 423.6, 525.0, 642.8, 777.1, 889.7]
      area: [0, 15.1, 31.0, 36.5, 42.0, 47.5, 51.68]
      units: {level: m, volume: hm3, area: km2}
    capacity: 889.7 hm3
    initial: 800 hm3
    evaporation: weap.Net Evaporation
    rule:
      type: buffer_zone
      top_of_inactive: 423.6 hm3
      top_of_buffer: top_of_buffer
      buffer_coefficient: buffer_coefficient
    outlets:
      turbine: {type: turbine, max_flow: 45 m3/s, tailwater: 379.27 m, efficiency: 0.85}
    quality:
      type: box
      latitude: 14.28
      temperature: {monthly: [29.4, 29.4, 29.7, 30.0, 30.15, 30.1, 30.0, 30.0, 29.9, 29.8, 29.6, 29.4], unit: degC}
      light: {monthly: [220, 240, 255, 250, 225, 215, 230, 225, 205, 205, 210, 210], unit: W/m2}
      bed_denitrification: 0.005 m/day
      initial: {algae: 0.9 mg/L, detritus: 1.9 mg/L, nitrate: 0.5 mg/L, ammonium: 0.1 mg/L, phosphate: 0.9 mg/L}

objectives:
  energy: {type: energy, of: lake.turbine, unit: GWh, goal: maximize}
  chlorophyll: {type: mean, of: lake.chlorophyll, unit: µg/L, goal: minimize}
  level_margin:
    type: margin
    description: The least height of the lake above the level at which Delft3D's chlorophyll-a reaches 50 µg/L
    of: lake.level
    per: step
    reference:
      type: response_threshold
      limit: 50 µg/L
      <<: &response {level: weap.Storage Elevation, response: delft3d.Chlfa@Guija, degree: 2}
  energy_margin:
    type: margin
    description: The least by which a month's mean power exceeds that of WEAP's reference run
    of: lake.turbine.power
    reference: weap_energy.Hydropower Generation

constraints:
  lake_end:
    type: final
    description: The lake ends with the water that it began with, so that no energy comes from emptying it
    of: lake.storage
    at_least: 800 hm3

optimizer: {type: pymoo, algorithm: auto, population: 64, evaluations: 3200}

scenarios:
  reference:                    # the rule of the exported run, in the thesis's form
    variables: {top_of_buffer: {value: 810 hm3}, buffer_coefficient: {value: 0.001}}
    network: {lake: {rule: {applied: after_inflow}}}
  thesis:                       # most energy, with both limits, by its GA of 50 members and 500 generations
    based_on: reference
    variables: {buffer_coefficient: {max: 1}}
    network:
      rivers: {concentrations: null}
      lake: {quality: null}
    objectives:
      chlorophyll: null
      energy_margin: {at_least: 0}
    constraints:
      lowest: {type: minimum, of: lake.level, at_least: 426.64 m, description: The thesis's least level}
    optimizer: {algorithm: ga, population: 50, evaluations: 25000}
  response:                     # the fitted curve stands in for the box
    network:
      rivers: {concentrations: null}
      lake: {quality: {type: fitted_response, <<: *response}}
  calibrate:                    # fit the box to Delft3D, on the reference run
    based_on: reference
    variables:
      top_of_buffer: {min: 810 hm3, max: 810 hm3}
      buffer_coefficient: {min: 0.001, max: 0.001}
      growth: {min: 1 /day, max: 5 /day, value: 1.8 /day}
      extinction: {min: 0.02 /m, max: 0.4 /m, value: 0.08 /m}
    network: {lake: {quality: {growth: growth, extinction: extinction}}}
    objectives:
      energy: null
      chlorophyll: null
      fit: {type: nse, of: lake.chlorophyll, reference: delft3d.Chlfa@Guija, warm_up: 60 days, goal: maximize}
    optimizer: {evaluations: 1280}
