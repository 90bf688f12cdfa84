"""How far along an instrument's history `scope` can look, for whoever must fetch it. See also `history_depth`."""

from datetime import timedelta

from labreview.engine.sequence import BATCH_REACH_HOURS
from labreview.methods.bench import STANDARDS

LANDMARKS = STANDARDS | {"tune"}  # all that an injection is set beside, outside its own run and batch
LEVEL = "calibration"  # a calibration is made of these
CHECK = "ccv"  # one of these parts two calibrations, unless they share a run and a label
LATECOMER = "second_source"  # it joins the calibration before it, however late it comes
BATCH_REACH = timedelta(hours=BATCH_REACH_HOURS)  # between two runs' shares of one batch
TUNE_LEAD = timedelta(days=1)  # no tune vouches for longer
