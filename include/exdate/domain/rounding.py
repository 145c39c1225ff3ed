"""How factors, sizes, prices and strikes are rounded. The defaults are ATHEX's."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from exdate.domain.numbers import PLACES, Mode
from exdate.domain.spelling import Positive, Word

Step = Annotated[Positive, Field(decimal_places=PLACES)]


class Rounding(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    factor_decimals: Annotated[int, Field(ge=0, le=18)] | None = None
    size_step: Step = Decimal(1)
    size_mode: Annotated[Mode, Word] = "down"
    # Assumption: the notices do not say how prices and strikes are rounded.
    price_step: Step = Decimal("0.0001")
    strike_step: Step = Decimal("0.0001")
