"""What every part of a result is made of."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Unknown fields are ignored, so that a client can read a later server's replies."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Interval(Record):
    """A mean with its confidence interval."""

    mean: float
    """The estimate: of an output's mean, or of a measure."""
    low: float
    """The interval's lower end."""
    high: float
    """Its upper end."""
