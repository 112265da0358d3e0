format: 1
title: A flood through a one-acre pond
description: The level-pool example of Chow, Maidment and Mays (1988), as tabulated by Irías Mata (2021).
time: {start: 2000-01-01 00:00, end: 2000-01-01 02:20, step: 10 min}

network:
  storm:
    type: inflow
    flow:                       # readings at the start of each step, and at the end of the last
      instants: [0, 60, 120, 180, 240, 300, 360, 320, 280, 240, 200, 160, 120, 80, 40, 0]
      unit: cfs
    to: pond
  pond:
    type: reservoir
    curve: {level: [0, 11.5], area: [43560, 43560], units: {level: ft, area: ft2}}
    initial: 0 ft
    routing: rk4
    outlets:
      pipe:
        type: rating_curve
        table:
          level: [0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10]
          flow: [0, 3, 8, 17, 30, 43, 60, 78, 97, 117, 137, 156, 173, 190, 205, 218, 231, 242, 253, 264, 275]
          units: {level: ft, flow: cfs}

objectives:
  peak_outflow: {type: maximum, of: pond.outflow_end, unit: cfs, benchmark: 269.5 cfs}
  peak_depth: {type: maximum, of: pond.level, unit: ft, benchmark: 9.75 ft}
  error:
    type: rmse
    description: Against the textbook's outflow at the end of each step
    of: pond.outflow_end
    unit: cfs
    reference:
      steps: [2.4, 17.9, 62.8, 124.5, 182.6, 230.4, 259.0, 269.5, 266.8, 254.3, 234.7, 206.4, 167.8, 123.5, 80.0]
      unit: cfs

scenarios:
  euler: {network: {pond: {routing: euler}}}
  heun: {network: {pond: {routing: heun}}}
  rk3: {network: {pond: {routing: rk3}}}
  rk4: {network: {pond: {routing: rk4}}}
  storage_indication: {network: {pond: {routing: storage_indication}}}
