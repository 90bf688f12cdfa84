import pytest

from labreview.readers.guessing import Guesser

GUESS = Guesser(
    [("L01", "MW-1"), ("L10", "MW-10"), ("L11", "TB"), ("L12", "TB"), ("3", "")], ["GAS-3", "VOC-0.5", "SPIKE"]
)


@pytest.mark.parametrize(
    ("name", "guess"),
    [
        ("L01", {"type": "sample", "sample": "L01"}),
        ("mw_10 5x", {"type": "sample", "sample": "L10", "dilution": "5"}),
        ("L01MSD", {"type": "msd", "sample": "L01"}),
        ("MW-1 MS SPIKE", {"type": "ms", "sample": "L01", "standard": "SPIKE"}),
        ("MW-1 dup", {"type": "duplicate", "sample": "L01"}),
        ("MW-100", {"type": "sample"}),
        ("TB", {"type": "sample"}),
        ("voc 0.5", {"type": "calibration", "standard": "VOC-0.5"}),
        ("CCV std GAS-3", {"type": "ccv", "standard": "GAS-3"}),
        ("CAL 3", {"type": "calibration"}),
        ("LCS dup", {"type": "lcsd"}),
        ("MB-0324", {"type": "method_blank"}),
        ("system blank", {"type": "solvent_blank"}),
        ("50ng BFB", {"type": "tune"}),
    ],
)
def test_guesses(name, guess):
    assert GUESS(name) == guess


def test_the_samples_name_counts_before_the_files_and_the_instruments_own_type_before_both():
    assert GUESS("MW-1", "CCV_0324") == {"type": "sample", "sample": "L01"}
    assert GUESS("GAS-3", type_hint="ccv") == {"type": "ccv", "standard": "GAS-3"}


@pytest.mark.parametrize(
    ("name", "kind"),
    [("VOC ICV1", "second_source"), ("CCV 50", "ccv"), ("GAS-2ND", "second_source"), ("GC-MS mix", "calibration")],
)
def test_a_standard_of_that_name_does_not_hide_what_the_name_says(name, kind):
    assert Guesser([], [name])(name) == {"type": kind, "standard": name}
