"""What every Mesa model here shares: a fixed number of periods, seeded streams, and a history at the end."""

from collections.abc import Callable
from typing import Any

import mesa
import numpy as np

from cohortsim.simulation.history import History
from cohortsim.streams import stream


class SimulatedModel(mesa.Model):
    """One replicate. `step` advances `period`, and clears `running` after the last or an early end."""

    def __init__(self, seed: int, replicate: int, periods: int) -> None:
        super().__init__(rng=int(seed))
        self._seed_and_replicate = (int(seed), replicate)
        self.replicate = replicate
        self.periods = periods
        self.period = 0
        self.running: bool = True
        self.ended: str | None = None

    def stream(self, purpose: str, *part: int) -> np.random.Generator:
        """A new generator for `purpose`, keyed by the seed and the replicate."""
        return stream(*self._seed_and_replicate, purpose, *part)

    def history(self) -> History:
        """The tables recorded so far."""
        raise NotImplementedError

    def run_to_end(self, after_step: Callable[[], Any] | None = None) -> History:
        try:
            while self.running:
                self.step()
                if after_step is not None:
                    after_step()
            return self.history()
        finally:
            self.release()

    def release(self) -> None:
        """Let the model be freed: Mesa 3.3 otherwise keeps every model that ever made an agent."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
