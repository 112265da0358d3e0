"""Forebay: find out how reservoirs should be operated.

Everything public is a name in this module, or in `forebay.testing`.
"""

# Loaded on first use, so that the command line starts at once.
_PUBLIC = {
    "api.study": ["Study"],
    "api.simulate": ["simulate"],
    "api.optimize": ["optimize"],
    "api.run": ["Run", "guide_curves", "open_run"],
    "api.preview": ["read"],
    "errors": ["ForebayError", "InputError", "NoDatesError", "PlaceError", "StudyError", "suggest"],
    "registry": ["hookimpl"],
    "components.base": ["Settings"],
    "components.water": [
        "Curve", "Formula", "Hydrology", "Node", "Outlet", "Passage", "Policy", "Pool", "Release", "Reservoir",
        "Rule", "WaterQuality",
    ],
    "components.objective": ["Objective", "Term"],
    "components.optimizer": ["Optimizer", "Problem", "Scores"],
    "components.adapter": ["Adapter", "Generator", "Records", "Series"],
    "components.external": ["External", "Job"],
    "components.fields": [
        "Area", "Columns", "Concentration", "DepthRate", "Duration", "Flow", "Fraction", "Length", "Level",
        "Measure", "Number", "Power", "Quantity", "Storage", "Temperature", "Value", "Volume",
    ],
    "model.builder": ["Builder"],
    "engine.graph": ["Constant", "Forcing", "Signal", "State", "stack", "total"],
    "components.program": ["Choices", "LinearModel", "LinearProgram", "Polyline", "Rows", "Squares"],
    "model.network": ["Stream"],
    "model.tables": ["Table"],
    "timeline": ["Timeline"],
    "periods": ["Periods"],
    "units": ["convert", "is_unit"],
    "files": ["as_text", "decode", "fold", "read_bytes", "whole_file"],
}  # fmt: skip
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    import importlib  # not at the top, where Ctrl-C could not yet be caught

    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("forebay")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'forebay' has no attribute '{name}'")
    globals()[name] = value = getattr(importlib.import_module(f"forebay.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
