"""Corporate action adjustments for listed derivatives, by default under the rules of the Athens Exchange.

The names in `__all__` and `exdate.flow.dags` are the public Python API. Everything else is internal.
"""

from exdate.action_file import read_terms
from exdate.domain.terms import Adjustment, Terms
from exdate.errors import BadInput, ExdateError, Refusal

__version__ = "0.2.0"
__all__ = ["Adjustment", "BadInput", "ExdateError", "Refusal", "Terms", "read_terms"]
