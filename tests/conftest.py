import os
import signal

from hypothesis import HealthCheck, settings

# Property tests are seeded, and a kernel's first compilation must not count against them.
settings.register_profile(
    "offtake",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("offtake")

# A job that a shell starts in the background ignores Ctrl-C, and the tests of it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The tests already use every core, and BLAS's own threads would spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
