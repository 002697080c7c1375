"""What every Mesa model here shares: a fixed number of periods, seeded streams, and a history at the end."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import mesa
import numpy as np

from cohortsim.errors import ScenarioError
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


def agent_classes(agents: Iterable[type], kinds: Sequence[type], origin: str) -> dict[type, Any]:
    """The class to use for each of a model's `kinds` of agent: a subclass among `agents`, or else its own."""
    chosen: dict[type, Any] = {}
    for agent in agents:
        bases = [kind for kind in kinds if isinstance(agent, type) and issubclass(agent, kind)]
        if len(bases) != 1 or bases[0] in chosen:
            names = " and ".join([", ".join(kind.__name__ for kind in kinds[:-1]), kinds[-1].__name__])
            raise ScenarioError(
                f"{origin}: `agents` takes at most one subclass each of {names}, from this scenario's model; "
                f"remove {getattr(agent, '__name__', agent)}"
            )
        chosen[bases[0]] = agent
    return {kind: chosen.get(kind, kind) for kind in kinds}
