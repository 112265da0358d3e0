format: 1
title: Grosse Dhünn, a river as warm below the dam as above
description: >-
  Each month's share of the river release to take from a floating offtake, with the General Lake Model run for every
  candidate. It needs `pip install glm-py`, then `python prepare.py`, and --allow-commands.
time: {start: 1996-01-01, end: 1996-12-31, step: 1 day}

data:                           # if these files are missing, run: python prepare.py
  above: {file: glm/bcs/inflow1.csv, units: {flow: m3/s, temp: degC}}
  release: {file: glm/bcs/outflow7.csv, unit: m3/s}

variables:
  share: {min: 0, max: 1, value: 0.5, per: month, description: Share of the release from the floating offtake}
  depth: {min: 3 m, max: 3 m, description: Depth of the floating offtake}

network:                        # only the release: GLM keeps the reservoir's own balance
  floating: {type: inflow, flow: {product: [share, release.flow]}, to: below}
  bottom: {type: inflow, flow: {product: [{difference: [1, share]}, release.flow]}, to: below}
  below: {type: junction}

external:
  glm:
    type: command
    command: [./glm]
    folder: glm
    timeout: 2 min
    templates: [glm3.nml]       # takes ${depth}
    writes:
      bcs/outflow1.csv: {type: csv, columns: {flow: floating.flow}}
      bcs/outflow7.csv: {type: csv, columns: {flow: bottom.flow}}
    reads:                      # GLM counts these from 0. A shut outlet's temperature is -9999, a gap, and has no weight
      floating: {file: output/outlet_00.csv, units: {flow: m3/day, temp: degC}, fill: {temp: 0}}
      bottom: {file: output/outlet_06.csv, units: {flow: m3/day, temp: degC}, fill: {temp: 0}}

objectives:
  mismatch:
    type: rmse
    description: The release's temperature, weighted by flow, against the inflow's
    of:
      ratio:
        - sum:
            - product: [glm.floating.flow, glm.floating.temp]
            - product: [glm.bottom.flow, glm.bottom.temp]
        - sum: [glm.floating.flow, glm.bottom.flow]
    reference: above.temp
    unit: degC
    goal: minimize

optimizer: {type: surrogate, evaluations: 80}

scenarios:
  bottom_only:                  # as the reservoir was run in 1996
    variables: {share: {value: 0}}
  any_depth:                    # search the offtake's depth too
    variables: {depth: {min: 1 m, max: 15 m, value: 3 m}}
