"""The register of use cases. Each layer keeps its part of one in a module of the same name."""

from typing import NamedTuple


class UseCase(NamedTuple):
    module: str
    problem: str  # the class in `wdsmoo.problems`


USE_CASES = {
    "pump-scheduling": UseCase("pumps", "PumpScheduling"),
    "contamination-response": UseCase("response", "ContaminationResponse"),
    "pipe-sizing": UseCase("sizing", "PipeSizing"),
}
"""By the `problem` key of a case file, which is also the class's `kind`."""
