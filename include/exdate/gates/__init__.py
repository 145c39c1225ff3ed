"""The gates: a second opinion on every step.

They import nothing else of exdate. They read the stored terms and rows with SQL of their own, and work out what is due
with arithmetic of their own, so that no fault can be on both sides. Great Expectations judges what they observe. Only
`judge` and `suites` import it, which takes seconds.
"""

import logging
import os

# Read when the library is imported. Nothing about a book may leave the machine.
os.environ["GX_ANALYTICS_ENABLED"] = "false"
# Or its import writes hundreds of lines to a task's log.
logging.getLogger("great_expectations._docs_decorators").setLevel(logging.WARNING)
