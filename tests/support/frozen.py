"""The last import of a fork server. Without it, each child's collector goes through all that the others made."""

import gc

gc.freeze()
gc.set_threshold(200_000)
