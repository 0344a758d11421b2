"""The hardware beneath the firmware. Start with `main`, where a board boots, and then `common`."""

import gc

# Collecting often keeps what lasts packed together, which leaves large pieces of the heap free.
if hasattr(gc, "threshold"):
    gc.threshold(16384)
