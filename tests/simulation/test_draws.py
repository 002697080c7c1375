import numpy as np
import pytest
from scipy import stats

from cohortsim.simulation.draws import draw_survivors, lognormal

CASES = [
    (1, 0.3),
    (7, 0.5),
    (25, 0.55),
    (300, 0.97),
    (1000, 0.99),
    (1000, 0.0102),
    (10**4, 0.8),
    (10**9, 1 - 1e-8),
]
CASES += [(10**9, 0.98), (10**15, 0.9)]


@pytest.mark.parametrize(("count", "chance"), CASES)
def test_survivors_are_binomial(count, chance):
    drawn = draw_survivors(np.full((200, 2000), float(count)), np.full((200, 2000), chance), 11, 0).ravel()
    law = (
        stats.binom(count, chance)
        if count < 10**12
        else stats.norm(count * chance, np.sqrt(count * chance * (1 - chance)))
    )
    edges = np.unique(np.floor(law.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 50), 0.999, 0.9999])))
    edges = edges[edges < count]
    found = np.bincount(np.searchsorted(edges, drawn), minlength=len(edges) + 1)
    assert stats.chisquare(found, len(drawn) * np.diff([0, *law.cdf(edges), 1])).pvalue > 1e-4


def test_draws_are_independent_across_ages_groups_periods_and_keys():
    def draw(key, period):
        return draw_survivors(np.full((300, 300), 1000.0), np.full((300, 300), 0.9), key, period)

    first = draw(5, 0)
    others = [
        np.roll(first, 1, 0),
        np.roll(first, 1, 1),
        first.T,
        draw(6, 0),
        draw(5, 1),
        np.roll(draw(5, 1), -1, 1),
    ]
    for other in others:
        off_diagonal = ~np.eye(300, dtype=bool)
        assert abs(np.corrcoef(first[off_diagonal], other[off_diagonal])[0, 1]) < 4 / np.sqrt(first.size / 2)


def test_abilities_are_lognormal_and_independent():
    logs = np.log(lognormal(np.random.default_rng(3), 0.5, 400_001).astype(float))
    assert stats.kstest(logs, stats.norm(-0.125, 0.5).cdf).pvalue > 1e-3
    pairs = (logs[:200_000] + 0.125) ** 2, (logs[200_001:] + 0.125) ** 2
    assert stats.spearmanr(*pairs).pvalue > 1e-3


def test_certain_outcomes_need_no_luck():
    assert draw_survivors(np.array([[50.0, 50.0, 0.0]]), np.array([[0.0, 1.0, 0.5]]), 1, 0).tolist() == [
        [0, 50, 0]
    ]
