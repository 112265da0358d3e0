format: 1
title: Grosse Dhünn, on Forebay's own column
description: >-
  The question of study.yaml, with Forebay's column standing in for the General Lake Model. The README gives the
  commands that fit the column to one GLM run, search on it, and take the result back to GLM.
time: {start: 1996-01-01, end: 1996-12-31, step: 1 day}

data:                           # GLM's own inputs. If they are missing, run: python prepare.py
  above: {file: glm/bcs/inflow1.csv, units: {flow: m3/s, temp: degC}}
  second: {file: glm/bcs/inflow2.csv, units: {flow: m3/s}}
  third: {file: glm/bcs/inflow3.csv, units: {flow: m3/s}}
  upper: {file: glm/bcs/outflow4.csv, unit: m3/s}
  middle: {file: glm/bcs/outflow5.csv, unit: m3/s}
  lower: {file: glm/bcs/outflow6.csv, unit: m3/s}
  release: {file: glm/bcs/outflow7.csv, unit: m3/s}
  met:
    file: glm/bcs/met.csv
    units: {ShortWave: W/m2, AirTemp: degC, RelHum: "%", WindSpeed: m/s}

variables:
  share: {min: 0, max: 1, value: 0.5, per: month, description: Share of the release from the floating offtake}
  depth: {min: 3 m, max: 3 m, description: Depth of the floating offtake}

network:
  rivers:                       # the three have one temperature
    {type: inflow, flow: [above.flow, second.flow, third.flow], temperature: above.temp, to: lake}
  lake:
    type: reservoir
    curve: {file: glm/basin.csv}
    initial: 167.38 m
    capacity: 177.4 m
    evaporation: 2.15 mm/day    # the mean of GLM's run; its weather has no rain
    outlets:
      floating:
        type: gate
        request: {product: [share, release.flow]}
        elevation: {difference: [lake.level, depth]}
        to: below
      bottom: {type: gate, request: {product: [{difference: [1, share]}, release.flow]}, elevation: 133 m, to: below}
      supply_upper: {type: gate, request: upper.flow, elevation: 146.5 m}
      supply_middle: {type: gate, request: middle.flow, elevation: 140.5 m}
      supply_lower: {type: gate, request: lower.flow, elevation: 135 m}
    quality:
      type: column
      processes: [heat]
      weather:
        air_temperature: met.AirTemp
        wind: met.WindSpeed
        shortwave: met.ShortWave
        cloud: met.Cloud
        relative_humidity: met.RelHum
      initial: {temperature: 5 degC}
      extinction: 0.574 /m      # these six are what the scenario `calibrate` chose
      longwave_factor: 1.497
      exchange_factor: 1.072
      stirring: 1.421
      diffusivity: 0.31 m2/day
      entrainment: 0.063 /m
  below: {type: junction}

objectives:
  mismatch:
    type: rmse
    description: The release's temperature against the inflow's
    of: below.temperature
    reference: above.temp
    unit: degC
    goal: minimize

optimizer: {type: pymoo, algorithm: cmaes, population: 24, evaluations: 2400}

scenarios:
  calibrate:                    # fit the column to GLM's run at half shares, which `export` wrote
    data:
      half: {file: half.csv}
    variables:
      share: {min: 0.5, max: 0.5}
      extinction: {min: 0.2 /m, max: 1.5 /m, value: 0.6 /m}
      longwave_factor: {min: 0.8, max: 1.6, value: 1.05}
      exchange_factor: {min: 0.5, max: 2.5, value: 1.5}
      stirring: {min: 0.1, max: 3, value: 1}
      diffusivity: {min: 0 m2/day, max: 3 m2/day, value: 1 m2/day}
      entrainment: {min: 0 /m, max: 0.1 /m, value: 0.02 /m}
    network:
      lake:
        quality:
          extinction: extinction
          longwave_factor: longwave_factor
          exchange_factor: exchange_factor
          stirring: stirring
          diffusivity: diffusivity
          entrainment: entrainment
    objectives:
      mismatch: {goal: null}
      floating: {type: rmse, of: lake.floating.temperature, reference: half.glm.floating.temp, unit: degC, goal: minimize}
      bottom: {type: rmse, of: lake.bottom.temperature, reference: half.glm.bottom.temp, unit: degC, goal: minimize}
    optimizer: {algorithm: nsga2, population: 40, evaluations: 4000}
