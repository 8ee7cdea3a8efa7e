"""What every part of a result is made of."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Unknown fields are ignored, so that a client can read a later server's replies."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Interval(Record):
    """A mean with its confidence interval."""

    mean: float
    low: float
    high: float
