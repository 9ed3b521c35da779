import numpy as np
import pytest

from app.stats.sequences import beats_control, beats_rate, confidence_sequence, log_threshold

THRESHOLD = log_threshold(4, 0.05)


@pytest.mark.parametrize(
    ("observed", "successes", "expected"),
    [(350, 175, (0.400388, 0.599612)), (5, 0, (0, 0.709095)), (5, 5, (0.290905, 1)), (0, 0, (0, 1))],
)
def test_confidence_sequences_match_the_worked_values(observed, successes, expected):
    assert confidence_sequence(observed, successes, THRESHOLD) == pytest.approx(expected, abs=1e-6)


def test_the_quick_comparisons_agree_with_the_ends_of_the_sequences():
    random = np.random.default_rng(1)
    seen = set()
    for _ in range(2000):
        arm, control = ((int(n), int(random.integers(n + 1))) for n in random.integers(0, 120, 2))
        low = confidence_sequence(*arm, THRESHOLD)[0]
        above = low > confidence_sequence(*control, THRESHOLD)[1]
        assert beats_control(*arm, *control, THRESHOLD) == above
        assert beats_rate(*arm, 0.3, THRESHOLD) == (low > 0.3)
        seen.add(above)
    assert seen == {True, False}
