"""The gates: independent checks of the book before and after every step.

The gates import nothing else of exdate. They read the stored terms and rows with separate SQL, and work out the
expected result with separate arithmetic, so that a fault in a step cannot be repeated in its check. Great Expectations
judges what they observe. Only `judge` and `suites` import that library, because importing it takes seconds.
"""

import logging
import os

# Great Expectations reads this variable when it is imported. Nothing about a book may leave the machine.
os.environ["GX_ANALYTICS_ENABLED"] = "false"
# Otherwise importing the library writes hundreds of lines to a task's log.
logging.getLogger("great_expectations._docs_decorators").setLevel(logging.WARNING)
