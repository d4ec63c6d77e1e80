"""Contamination response: which team opens which hydrant and closes which pipe, and when."""

from typing import TYPE_CHECKING

from wdsmoo.common.lazy import lazy_exports
from wdsmoo.problems.response.plan import ResponsePlan
from wdsmoo.problems.response.problem import ContaminationResponse
from wdsmoo.problems.response.scenarios import detected_scenarios

if TYPE_CHECKING:
    from wdsmoo.problems.response.devices import choose_devices

__all__ = ["ContaminationResponse", "ResponsePlan", "choose_devices", "detected_scenarios"]
__getattr__, __dir__ = lazy_exports(__name__, devices="choose_devices")
