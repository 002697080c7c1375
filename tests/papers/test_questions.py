"""The two questions beyond the papers, and the scenarios of the model's extensions."""

import numpy as np
import pytest

import cohortsim


@pytest.fixture(scope="module")
def retirement(run_script):
    return run_script("later_retirement")


@pytest.fixture(scope="module")
def pension(run_script):
    return run_script("pension_age")


def test_fixed_and_free_hours_start_from_the_same_economy_with_retirement_at_65(retirement):
    benchmark = retirement.answer.iloc[0]
    assert benchmark["retirement age"] == pytest.approx(65)
    assert benchmark["k, fixed"] == pytest.approx(benchmark["k, free"], rel=1e-3)
    assert cohortsim.steady_state("chosen-retirement").retirement_age == pytest.approx(65, abs=0.01)


def test_people_who_live_longer_retire_later_and_part_of_the_capital_gain_is_left(retirement):
    assert (retirement.answer["retirement age"].diff().dropna() > 0).all()
    left = retirement.sensitivity["k left"]
    assert left.between(0, 100, inclusive="neither").all()
    assert left.is_monotonic_increasing
    assert "66% of the gain in k is left (44 to 80%" in retirement.printed
    assert retirement.figures == {"later-retirement"}


def test_the_poor_just_short_of_the_pension_age_lose_most(pension):
    gain = pension.welfare["Pension age 67"]
    assert gain.stack().idxmin() == (1970, "poor")
    assert gain.poor[1970] < gain.middle[1970] < gain.rich[1970] < 0
    # Those already on a pension feel only the pooled insurer's result, and with equal lives nothing.
    assert (gain.loc[:1960].abs() < 0.01 * -gain.poor[1970]).all(axis=None)
    assert (pension.welfare["The same, if all lived equally long"].loc[:1960].abs() < 0.01).all(axis=None)
    assert (gain.loc[2020] > 0).all()
    assert "illustrative and ours" in pension.printed
    assert pension.figures == {"pension-age"}


def test_dying_younger_deepens_their_loss_and_a_benefit_cut_would_cost_them_less(pension):
    age_67, same_lives, benefit_cut = pension.welfare.loc[1970].xs("poor", level=1)
    assert age_67 < same_lives < benefit_cut < 0


def test_the_reform_lowers_the_long_run_return_of_the_poor_and_raises_that_of_the_rich(pension):
    change = pension.returns.loc[2030] - pension.returns.loc[1950]
    assert change.poor < 0 < change.rich


def test_pooled_annuities_move_money_from_the_short_lived_to_the_long_lived(pension):
    lives = pension.groups["life expectancy"]
    assert lives.is_monotonic_increasing
    assert lives @ [0.3, 0.4, 0.3] == pytest.approx(
        cohortsim.steady_state("us-2000").life_expectancy, abs=0.05
    )
    assert pension.annuities.net["poor"] < 0 < pension.annuities.net["rich"]


def test_falling_needs_give_the_hump_of_equation_5_3():
    consumption = cohortsim.steady_state("falling-needs").profiles().set_index("age").consumption.loc[:100]
    age = consumption.index.to_numpy()
    assert np.allclose(np.log(consumption / consumption[0]), 0.01 * age - 0.0001 * age**2)
    assert consumption.idxmax() == 50


def test_the_consumption_tax_is_returned_in_full():
    path = cohortsim.run("consumption-tax", set={"simulation.resolution": "expected"}).aggregates
    taxed = path.query("time > 10")
    assert np.allclose(taxed.lump_sum_tax, -0.1 * taxed.consumption)


def test_earnings_risk_and_a_borrowing_limit_raise_capital():
    with pytest.warns(cohortsim.CohortsimWarning, match="no analytic one"):
        risky = cohortsim.steady_state("earnings-risk")
    assert risky.capital > 1.05 * cohortsim.steady_state("us-2000").capital
    assert 0 < risky.constrained_share < 0.5
