format: 1
title: Falling Creek Reservoir
description: Chlorophyll-a at 1 m, as the Carey Lab at Virginia Tech observed it. Calibrated on 2013-2016.
time: {start: 2013-05-16, end: 2016-12-31, step: 1 day}

data:
  weir:
    file: fcr_weir_inflow_2013_2019_20220104_allfractions_2poolsDOC.csv
    units: &solutes               # from mmol/m3
      FLOW: m3/s
      OXY_oxy: 31.998 mg/m3
      NIT_amm: 14.007 mg/m3
      NIT_nit: 14.007 mg/m3
      PHS_frp: 30.974 mg/m3
      OGM_poc: 12.011 mg/m3
  wetland: {file: fcr_wetland_inflow_2013_2019_20220104_allfractions_2DOCpools.csv, units: *solutes}
  weather: {file: fcr_GLM_NLDAS_010113_123119_GMTadjusted.csv, units: {ShortWave: W/m2}, duplicates: mean, fill: interpolate}
  water: {file: fcr_CleanedObsTemp.csv, unit: degC, sampling: instants, duplicates: mean, fill: [interpolate, previous]}
  observed: {file: fcr_CleanedObsChla.csv, unit: µg/L, duplicates: mean}

variables:
  growth: {min: 0.3 /day, max: 4 /day, value: 1.8 /day}
  mortality: {min: 0.01 /day, max: 0.6 /day, value: 0.35 /day}
  settling: {min: 0 m/day, max: 0.5 m/day, value: 0 m/day}
  decay: {min: 0.005 /day, max: 0.4 /day, value: 0.15 /day}
  extinction: {min: 0.3 /m, max: 2 /m, value: 0.8 /m}
  chlorophyll_ratio: {min: 10 mg/g, max: 60 mg/g, value: 50 mg/g}

network:
  weir_stream:
    type: inflow
    flow: weir.FLOW
    to: lake
    concentrations:
      {oxygen: weir.OXY_oxy, ammonium: weir.NIT_amm, nitrate: weir.NIT_nit, phosphate: weir.PHS_frp, detritus: weir.OGM_poc, algae: 1 µg/L}
  wetland_stream:
    type: inflow
    flow: wetland.FLOW
    to: lake
    concentrations:
      {oxygen: wetland.OXY_oxy, ammonium: wetland.NIT_amm, nitrate: wetland.NIT_nit, phosphate: wetland.PHS_frp, detritus: wetland.OGM_poc, algae: 1 µg/L}
  lake:                           # held full
    type: reservoir
    curve:
      level: [497.68, 499.28, 500.78, 502.28, 503.78, 505.38, 506.98]
      area: [0, 3240, 9469, 19631, 36269, 76424, 119881]
      units: {level: m, area: m2}
    capacity: 506.98 m
    initial: 506.98 m
    quality:
      type: box
      latitude: 37.3
      temperature: water.temp@1
      light: weather.ShortWave
      initial: {algae: 0.05 mg/L, ammonium: 0.01 mg/L, nitrate: 0.01 mg/L, phosphate: 0.003 mg/L}     # assumed
      growth: growth
      mortality: mortality
      settling: settling
      decay: decay
      extinction: extinction
      chlorophyll_ratio: chlorophyll_ratio

objectives:
  nse: {type: nse, of: lake.chlorophyll, reference: observed.PHY_TCHLA@1, goal: maximize}
  rmse: {type: rmse, of: lake.chlorophyll, reference: observed.PHY_TCHLA@1, unit: µg/L}

optimizer: {type: pymoo, algorithm: de, population: 64, evaluations: 3200}

scenarios:
  column:
    network:
      lake:
        quality:
          type: column
          layers: 6
          temperature: null
          temperature_profile:
            - {depth: 1 m, temperature: water.temp@1}
            - {depth: 3 m, temperature: water.temp@3}
            - {depth: 5 m, temperature: water.temp@5}
            - {depth: 8 m, temperature: water.temp@8}
  test:
    time: {end: 2019-11-30}
    objectives: {nse: {warm_up: 2017-01-01}, rmse: {warm_up: 2017-01-01}}
