"""Thickness readings in a file of records."""

import numpy as np
import pytest
from sampled_walls import corrosion, lognormal, walls
from scipy import stats

from imp_gym import InputError, log_likelihood, read_records

HEADER = "year,component,action,outcome,size_mm,remaining_mm\n"


def written(tmp_path, text):
    (path := tmp_path / "records.csv").write_text(text)
    return path


def test_a_reading_is_no_detection(tmp_path):
    rows = "9,P1,UT,,,11.5 mm\n9,P1,visual,detected,0.8,\n9,P2,UT,none,,0\n"
    history = read_records(written(tmp_path, HEADER + rows), walls())
    assert history.outcomes[9].tolist() == [1, 0, -1]
    assert history.further == ((9, 0, 1, 0, 11.5),)
    assert 0 < history.sizes_mm[9, 1] < 0.01


def test_a_survey_of_thicknesses_needs_no_column_of_outcomes(tmp_path):
    spec = walls(inspections={"UT": {"cost": 2, "thickness_error_mm": 0.3}})
    path = written(tmp_path, "Year;Component;Action;Remaining (mm)\n9;P1;inspect;11,5\n")
    assert read_records(path, spec).sizes_mm[9, 0] == 11.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "9,P1,UT,,,14", "row 2: remaining_mm of 14 mm is above the original thickness"),
        (HEADER + "9,P1,UT,,,", "remaining_mm is empty"),
        (HEADER + "9,P1,UT,,,-1", "is negative"),
        (HEADER + "9,P1,UT,detected,,11", "a thickness reading has no outcome"),
        (HEADER + "9,P1,UT,,1.0,", "size_mm is a crack's depth"),
        (HEADER + "9,P1,visual,none,,11", "this method has no thickness_error_mm"),
        (HEADER + "9,P1,replace,,,11", "a repair has no outcome or size"),
        ("year,component,action,outcome,Thickness (mm)\n9,P1,UT,,11", "remaining_mm"),
    ],
)
def test_a_wrong_reading_is_refused_by_its_row(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_records(written(tmp_path, text), walls())


@pytest.mark.filterwarnings("error")
def test_a_wall_a_little_above_the_original_gets_a_warning(tmp_path):
    read_records(written(tmp_path, HEADER + "4,P1,UT,,,12.3"), walls())
    with pytest.warns(UserWarning, match="row 2: remaining_mm of 12.5 mm is above the original"):
        read_records(written(tmp_path, HEADER + "4,P1,UT,,,12.5"), walls())


def test_the_likelihood_of_a_reading_is_its_density(tmp_path):
    """With a normal rate, the reading is normal too."""
    law = corrosion(rate_mm_per_year={"distribution": "normal", "mean": 0.1, "sd": 0.015})
    path = written(tmp_path, HEADER + "15.5,P1,UT,,,10.5")
    expected = stats.norm.logpdf(10.5, 12 - 1.05, np.hypot(0.3, 10.5 * 0.015))
    assert log_likelihood(path, walls(law)) == pytest.approx(expected, abs=1e-3)
    assert log_likelihood(path, walls(corrosion(rate_mm_per_year=lognormal(0.02, 0.2)))) < expected
