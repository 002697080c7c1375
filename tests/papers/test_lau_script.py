import pytest

PARTS = ["capital dilution", "individual saving", "age structure"]


@pytest.fixture(scope="module")
def paper(run_script):
    return run_script("lau")


def six_cases(paper, column):
    return [*paper.fertility[column][[1.7, 2.05, 2.1]], *paper.mortality[column][[75, 81, 85]]]


def test_capital_on_the_bundled_tables_meets_independent_quadrature(paper):
    assert six_cases(paper, "k") == pytest.approx([4.970, 4.618, 4.577, 4.420, 4.865, 5.244], rel=1e-3)
    assert "4.739 4.618" in paper.printed
    assert paper.figures == {"lau-4-5", "lau-6"}


def test_capital_and_saving_on_laus_own_years_meet_independent_quadrature(run_script, real_data):
    paper = run_script("lau", "--hmd", str(real_data / "hmd" / "USA.bltper_1x1.txt"))
    assert six_cases(paper, "k") == pytest.approx([5.022, 4.661, 4.618, 4.431, 4.930, 5.316], rel=1e-3)
    assert six_cases(paper, "saving, %") == pytest.approx(
        [19.37, 20.35, 20.47, 19.55, 21.25, 22.47], rel=1e-3
    )


@pytest.mark.parametrize(
    ("change", "value", "signs"), [("fertility", 2.1, [-1, -1, 1, -1]), ("mortality", 81, [-1, 1, -1, 1])]
)
def test_the_three_effects_add_up_and_have_the_signs_that_lau_states(paper, change, value, signs):
    split = getattr(paper, f"{change} effects").xs("ours", axis=1, level=1)
    assert split[PARTS].sum(axis=1).tolist() == pytest.approx(split.total.tolist(), abs=1e-6)
    assert (split.loc[value, [*PARTS, "total"]] * signs > 0).all()
