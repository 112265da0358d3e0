"""The contents of run.json, for its writer and its readers alike. docs/commands.md describes the folder.

A key that a run never set is left out of the file, and one that this version does not know is kept.
"""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

RUN_FORMAT = 1
ASKED_FOR = "the one asked for"  # how a solution was chosen, if by its number


class Part(BaseModel):
    model_config = ConfigDict(extra="allow", populate_by_name=True, defer_build=True)


class Span(Part):
    start: str
    end: str  # the last step's start
    steps: int


class VariableInfo(Part):
    name: str
    unit: str
    per: str | None  # month, step or item
    description: str
    min: float
    max: float
    size: int


class FigureInfo(Part):
    name: str
    unit: str
    goal: str | None
    at_least: float | None
    at_most: float | None
    benchmark: float | None
    description: str
    type: str
    holds: str = ""  # the figure whose limits this one tests


class NodeInfo(Part):
    name: str
    type: str
    kind: str


class Link(Part):
    source: str = Field(validation_alias="from", serialization_alias="from")
    to: str | None
    by: str  # the outlet or the pump


class FitInfo(Part):
    name: str
    x_label: str
    y_label: str
    points: list[list[float]]  # x, y and the fitted y


class Stage(Part):
    """The most that each seed may have spent by the end of a stage of the search."""

    evaluations: int
    seconds: float | None


class LimitInfo(Part):
    name: str
    unit: str
    value: float
    limit: float
    met: bool
    when: str
    kind: str  # at least, or at most
    margin: float


class UseInfo(Part):
    """How a use was served. A flood limit's `shortage` and `worst` are what passed above it."""

    name: str
    kind: str  # demand, least flow or flood limit
    priority: int
    reliability: float  # the share of the time in which it was fully met
    volume_reliability: float | None  # None for a flood limit
    shortage: float  # m3
    failed_steps: int
    worst: float  # m3/s
    worst_on: str | None  # the start of that step
    causes: dict[str, float]  # each one's share of the shortage, the greatest first


class NodeBalance(Part):
    """In m3. `error` is a share of the throughput."""

    node: str
    start: float
    entered: float
    left: float
    end: float
    error: float


class NoteInfo(Part):
    kind: str  # synthetic, filled, warning or note
    text: str


class SignalInfo(Part):
    unit: str
    plot: str  # where the report draws it
    at_end: bool
    initial: float | None = None  # of a value for the step's end, at the run's start


class Comparison(Part):
    """Series that a figure asks to have drawn together, by their names in details.nc."""

    name: str
    plot: str
    signal: str
    unit: str
    of: str
    reference: str | None = None
    above: str | None = None


class ProfileInfo(Part):
    """A quantity down a reservoir's depth, whose arrays are in details.nc."""

    name: str
    unit: str
    bed: float | None = None  # its level in m
    outlets: list[str] = []  # the outlet that draws at each of the stored levels


class Insensitive(Part):
    name: str
    low: float = Field(validation_alias="from", serialization_alias="from")
    to: float
    unit: str


class LikenessInfo(Part):
    """A statistic of a generated series beside its record's. In an ensemble, `made` is the members' mean."""

    series: str
    statistic: str
    unit: str
    record: float
    made: float
    case: str = ""  # how the data were varied


class BaselineInfo(Part):
    """The study's own values, and how they score."""

    variables: dict[str, list[float]]
    midway: list[str]  # the variables that have no `value`
    figures: dict[str, float]
    feasible: bool


class Varied(Part):
    key: str
    values: list[Any]  # as members.csv has them


class RunInfo(Part):
    # Known before anything runs.
    format: int
    kind: Literal["simulate", "optimize"]
    status: Literal["running", "finished", "interrupted"]
    title: str
    description: str
    scenarios: list[str]
    versions: dict[str, str]
    seed: int
    time: Span
    variables: list[VariableInfo]
    figures: list[FigureInfo]
    nodes: list[NodeInfo]
    links: list[Link]
    fits: list[FitInfo]
    units: dict[str, str] = {}  # by kind of quantity, those to show results in
    likeness: list[LikenessInfo] = []
    vary: list[Varied] = []
    inputs: dict[str, str] = {}  # a hash of each section and file
    stages: list[Stage] = []
    files: list[str] | None = None  # what the run wrote; the first release did not say
    # How the scoring went.
    evaluations: int = 0
    failed: int = 0
    seconds: float = 0.0
    stopped: str = ""
    members: int = 1
    baseline: BaselineInfo | None = None
    # Of the chosen solution.
    chosen: int = 0
    chosen_as: str = ""
    representatives: list[int] = []
    constraints: list[LimitInfo] = []
    uses: list[UseInfo] = []  # in an ensemble, of the first member
    balance: list[NodeBalance] = []
    notes: list[NoteInfo] = []
    signals: dict[str, SignalInfo] = {}
    comparisons: list[Comparison] = []
    profiles: list[ProfileInfo] = []
    insensitive: list[Insensitive] = []

    @property
    def asked_for(self) -> bool:
        return self.chosen_as == ASKED_FOR

    def but(self, **changes: Any) -> RunInfo:
        return self.model_copy(update=changes)

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_unset=True)
