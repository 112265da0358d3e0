format: 1
title: Calibrating a snowy catchment
description: WEAP's soil-moisture method with degree-day melt and a routing store, fitted to a gauge.
time: {start: 2000-10-01, end: 2004-09-30, step: 1 day}

data:
  gauge:
    file: synthetic_gauge.csv   # made by make_gauge.py
    synthetic: true
    units: {PRCP: mm/day, PET: mm/day, OBS_RUN: mm/day, TAIR: degC}

variables:
  crop_coefficient: {min: 0.3, max: 2, value: 1}
  soil_capacity: {min: 20 mm, max: 2000 mm, value: 300 mm}
  deep_capacity: {min: 20 mm, max: 3000 mm, value: 500 mm}
  runoff_resistance: {min: 0.1, max: 10, value: 3}
  conductivity: {min: 0 mm/day, max: 60 mm/day, value: 5 mm/day}
  deep_conductivity: {min: 0 mm/day, max: 60 mm/day, value: 5 mm/day}
  flow_direction: {min: 0, max: 1, value: 0.5}
  snow_threshold: {min: -4 degC, max: 4 degC, value: 0 degC}
  melt_factor: {min: 0.5 mm/day, max: 8 mm/day, value: 3 mm/day, description: For each degree above the threshold}
  routing_time: {min: 1 day, max: 6 day, value: 2 day}

network:
  basin:
    type: soil_moisture
    area: 771.49 km2
    precipitation: gauge.PRCP
    pet: gauge.PET
    snow: {method: degree_day, temperature: gauge.TAIR, threshold: snow_threshold, factor: melt_factor}
    land:
      forest:
        crop_coefficient: crop_coefficient
        soil_capacity: soil_capacity
        runoff_resistance: runoff_resistance
        conductivity: conductivity
        flow_direction: flow_direction
        initial: 0.5
    deep_capacity: deep_capacity
    deep_conductivity: deep_conductivity
    routing: routing_time

objectives:
  nse: {type: nse, of: basin.runoff, reference: gauge.OBS_RUN, warm_up: 365 days, goal: maximize}
  kge: {type: kge, of: basin.runoff, reference: gauge.OBS_RUN, warm_up: 365 days}
  bias: {type: bias, of: basin.runoff, reference: gauge.OBS_RUN, warm_up: 365 days, unit: "%"}

optimizer: {type: pymoo, algorithm: auto, population: 64, evaluations: 8000}

scenarios:
  recorded:                     # a year of warm-up and 14 of calibration
    time: {start: 1980-10-01, end: 1995-09-30}
    data: {gauge: {file: camels_01031500_05_model_output.txt, synthetic: false}}
  recorded_test:                # the next 15 years, with all that went before as the warm-up
    based_on: recorded
    time: {end: 2010-09-30}
    objectives: {nse: {warm_up: 1995-10-01}, kge: {warm_up: 1995-10-01}, bias: {warm_up: 1995-10-01}}
  weap_snow:                    # WEAP's own snow rule, and no routing store
    variables: {snow_threshold: null, melt_factor: null, routing_time: null}
    network: {basin: {routing: null, snow: {method: weap, threshold: null, factor: null}}}
