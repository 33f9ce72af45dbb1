"""The base class of the records that are stored as JSON."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict

Number = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]
"""A float that may be unknown or infinite. JSON has null for both, which is read back as NaN."""


class Record(BaseModel):
    """A frozen record. Its JSON omits the fields that were never set, and keeps unknown keys."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True, protected_namespaces=())

    @classmethod
    def read(cls, document: Mapping[str, Any]) -> Self:
        return cls.model_validate(document)

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)
