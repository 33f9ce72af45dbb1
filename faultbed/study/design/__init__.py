"""What a study will run: its factors, cells and seeds."""

# The first release had it here.
from faultbed.experiment import StudySpec as StudySpec
