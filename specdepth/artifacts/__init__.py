"""Which stretches and channels of one recording are bad, and why. Private."""

from specdepth.artifacts._bad_channels import FLAT, TOO_MUCH_POWER, bad_channels
from specdepth.artifacts._baseline import LOUDEST_CORE, PEAK_TO_PEAK_LIMIT, THRESHOLD, Baseline
from specdepth.artifacts._diagnosis import PEAK_TO_PEAK_REASON, diagnose
from specdepth.artifacts._electrodes import FLAT_SHARE, LOOSE, NOISY, flat_or_noisy, typical_matrices, without_loose
from specdepth.artifacts._features import in_blocks
from specdepth.artifacts._peak_to_peak import QUIET_QUANTILE, QuietLevel, peak_to_peak
from specdepth.artifacts._screen import REFERENCE_SIZE, Block, Screen, Verdict, verdict_on
from specdepth.artifacts._trials import (
    FEWEST_TRIALS,
    Measurements,
    Trials,
    check_enough,
    trials_of_curves,
    trials_of_segments,
)
from specdepth.artifacts._wiring import MOST_MEMBERS, Wiring
