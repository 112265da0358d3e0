format: 1
title: Hyrum Reservoir under WEAP's zones
description: An irrigation reservoir on the Little Bear River in Utah, as a WEAP model of the basin has it.
time: {start: 1965-10-01, end: 2006-09-01, step: 1 month}

data:
  river:
    type: synthetic_flows
    unit: cfs
    index_correlation: -0.7
    sites:
      inflow: {mean: [38, 42, 70, 135, 165, 85, 35, 30, 28, 33, 38, 38], variation: 0.6, persistence: 0.95}

variables:
  top_of_buffer: {min: 3405 AF, max: 18684 AF, value: 8000 AF, description: Storage below which supply is rationed}
  buffer_coefficient: {min: 0, max: 1, value: 0.5, description: Share of the buffer that may leave each month}

network:
  little_bear: {type: inflow, flow: river.inflow, to: hyrum}
  hyrum:
    type: reservoir
    curve:                      # pasted from WEAP
      table: >-
        VolumeElevation(0, 4590, 130, 4600, 649, 4610, 1739, 4620, 3456, 4630, 5937, 4640, 9236, 4650,
        13206, 4660, 17721, 4670, 18684, 4672, 22600, 4680)
      units: {volume: AF, level: ft}
    capacity: 18684 AF
    initial: 10000 AF
    evaporation: {monthly: [0, 0, 0, 0.10, 0.44, 0.51, 0.56, 0.50, 0.32, 0.27, 0.01, 0], unit: ft/month}
    rule:
      type: buffer_zone
      top_of_inactive: 3405 AF
      top_of_buffer: top_of_buffer
      buffer_coefficient: buffer_coefficient
    outlets:
      supply:
        type: gate
        request: &demand {monthly: [0, 0, 0, 500, 4000, 7500, 8500, 7000, 4000, 500, 0, 0], unit: AF/month}

objectives:
  delivered: {type: reliability, by: volume, of: hyrum.supply.flow, target: *demand, unit: "%", goal: maximize}
  shortage_depth: {type: vulnerability, of: hyrum.supply.flow, target: *demand, unit: cfs, goal: minimize}
  months_supplied: {type: reliability, of: hyrum.supply.flow, target: *demand, unit: "%"}

optimizer: {type: pymoo, algorithm: auto, population: 64, evaluations: 3200}

scenarios:
  recorded:                     # replays WEAP's own run
    data:
      river: null
      balance: {file: bear_hyrum_balance.xlsx, sheet: v7-2015}
      zones: {file: bear_hyrum_zones.xlsx, sheet: v7-2015, unit: m3}
    network:
      little_bear: {flow: balance.Inflow from Upstream}
      hyrum:
        outlets:
          supply:               # WEAP gives outflows a minus sign
            request:
              product: [[balance.Outflow to South Cache Existing, balance.Outflow to South Cache New], -1]
          river:                # not requested in months that end full, so that spill finds its own size
            type: gate
            request:
              product:
                - balance.Outflow to Downstream
                - type: lookup
                  of: zones.Storage Volume
                  table: {x: [18683.98, 18683.99], y: [-1, 0], units: {x: AF}}
    objectives:
      delivered: null
      shortage_depth: null
      months_supplied: null
      storage_error: {type: rmse, of: hyrum.storage, reference: zones.Storage Volume, unit: AF, goal: minimize}
      evaporation_error:
        type: rmse
        of: hyrum.evaporation
        reference: {product: [balance.Net Evaporation and Local Reservoir Overflow, -1]}
        unit: AF/month
