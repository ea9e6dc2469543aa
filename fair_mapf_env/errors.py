"""The errors that users meet, and the checks of single arguments that raise them."""

import importlib
import inspect
import math
import warnings
from numbers import Integral, Real
from types import ModuleType

_INSIDE = ("fair_mapf_env", "functools")


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class FormatError(InputError):
    """A file that cannot be read or written as asked."""


class LimitError(InputError):
    """Input that is larger than a stated limit."""


class PlanError(InputError):
    """A plan that breaks a rule of movement."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


class InputWarning(UserWarning):
    """Input was read, but perhaps not as it was meant. The message says how."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line of the user's own program that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"this needs {module}, from the '{extra}' extra: "
            f"run pip install '.[{extra}]' in the fair-mapf checkout"
        ) from error


def whole_number(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, or raise an error that begins with `name`."""
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise LimitError(f"{name} is {number:,}, above the limit of {most:,}")
    return number


def non_negative(value: object, name: str) -> float:
    """Return `value` as a finite float that is at least 0, or raise an error naming it."""
    if type(value) is float and 0 <= value < math.inf:
        return value
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if math.isnan(number):
        raise InputError(f"{name} is NaN; it must be a finite number, at least 0")
    if math.isinf(number):
        raise InputError(f"{name} is infinite; it must be a finite number, at least 0")
    if number < 0:
        raise InputError(f"{name} is negative ({number:g}); it must be at least 0")
    return number
