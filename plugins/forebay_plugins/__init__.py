"""Forebay's built-in components. They register as any other plugin does."""

import forebay as fb


@fb.hookimpl
def forebay_components() -> dict[str, type]:
    from forebay_plugins.coupling import command
    from forebay_plugins.hydrology import (
        evapotranspiration,
        nodes,
        reach,
        recovered,
        soil_moisture,
        synthetic,
    )
    from forebay_plugins.objectives import calibration, ecology, floods, power, profiles, statistics, supply, thresholds
    from forebay_plugins.optimizers import platypus_search, pymoo_search, surrogate
    from forebay_plugins.quality import column, lake, response, tracer
    from forebay_plugins.reservoirs import fitted_turbine, gates, pump, reservoir, turbine
    from forebay_plugins.rules import (
        allocation,
        drought_buffer,
        formulas,
        generation_target,
        preliminary,
        rbf,
        simple,
        zones,
    )
    from forebay_plugins.schedules import linear

    return {
        "inflow": nodes.Inflow,
        "junction": nodes.Junction,
        "channel": nodes.Channel,
        "gauge": nodes.Gauge,
        "reach": reach.Reach,
        "soil_moisture": soil_moisture.SoilMoisture,
        "penman_monteith": evapotranspiration.PenmanMonteith,
        "hargreaves": evapotranspiration.Hargreaves,
        "recovered_inflow": recovered.RecoveredInflow,
        "synthetic_flows": synthetic.SyntheticFlows,
        "synthetic_index": synthetic.SyntheticIndex,
        "synthetic_prices": synthetic.SyntheticPrices,
        "reservoir": reservoir.LevelPool,
        "pump": pump.Pump,
        "gate": gates.Gate,
        "turbine": turbine.Turbine,
        "fitted_turbine": fitted_turbine.FittedTurbine,
        "floodgate": gates.Floodgate,
        "weir": gates.Weir,
        "orifice": gates.Orifice,
        "rating_curve": gates.RatingCurve,
        "given_outflow": gates.GivenOutflow,
        "buffer_zone": zones.BufferZone,
        "guide_curve": simple.GuideCurve,
        "hedged_release": simple.HedgedRelease,  # `hedging` is left for the example in the plugin guide
        "schedule": simple.Schedule,
        "preliminary_balance": preliminary.PreliminaryBalance,
        "generation_target": generation_target.GenerationTarget,
        "allocation": allocation.Allocation,
        "drought_buffer": drought_buffer.DroughtBuffer,
        "radial_basis": rbf.RadialBasis,
        "lookup": formulas.Lookup,
        "moving_mean": formulas.MovingMean,
        "previous": formulas.Previous,
        "seasonal_forecast": formulas.SeasonalForecast,
        "tracer": tracer.Tracer,
        "box": lake.Box,
        "column": column.Column,
        "fitted_response": response.FittedResponse,
        "response_threshold": response.ResponseThreshold,
        "mean": statistics.Mean,
        "total": statistics.Total,
        "minimum": statistics.Minimum,
        "maximum": statistics.Maximum,
        "final": statistics.Final,
        "percentile": statistics.Percentile,
        "energy": power.Energy,
        "average_energy": power.AverageEnergy,
        "firm_energy": power.FirmEnergy,
        "revenue": power.Revenue,
        "water_benefit": power.WaterBenefit,
        "flood_hazard": floods.FloodHazard,
        "exceedance": floods.Exceedance,
        "peak_exceedance": floods.PeakExceedance,
        "days_past": thresholds.DaysPast,
        "degree_days": thresholds.DegreeDays,
        "flow_alteration": ecology.FlowAlteration,
        "ramping": ecology.Ramping,
        "reliability": supply.Reliability,
        "resilience": supply.Resilience,
        "vulnerability": supply.Vulnerability,
        "shortfall": supply.Shortfall,
        "squared_shortfall": supply.SquaredShortfall,
        "margin": supply.Margin,
        "nse": calibration.Nse,
        "kge": calibration.Kge,
        "rmse": calibration.Rmse,
        "bias": calibration.Bias,
        "profile_rmse": profiles.ProfileRmse,
        "linear": linear.Linear,
        "pymoo": pymoo_search.Pymoo,
        "platypus": platypus_search.Platypus,
        "surrogate": surrogate.Surrogate,
        "command": command.Command,
    }
