"""The errors that users meet, and the checks of single arguments that raise them."""

import importlib
import inspect
import math
import reprlib
import warnings
from collections.abc import Iterable, Sized
from itertools import islice
from numbers import Integral, Real
from types import ModuleType
from typing import TypeVar

Item = TypeVar("Item")

# Whether a generator ends cannot be asked. This many items are drawn in about a second.
_MOST_DRAWN = 2_000_000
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


def shown(value: object) -> str:
    """`value` for a message: short, however large it is."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    try:
        return brief.repr(value)
    except ValueError:  # Python refuses to print a number of thousands of digits.
        return f"a huge {type(value).__name__}"


def check_type(value: object, kind: type, name: str, wanted: str) -> None:
    """Refuse a `value` that is not of that `kind`. `wanted` words the kind, as in "a Plan"."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wanted}, not {shown(value)}")


def check_function(value: object, name: str) -> None:
    """Refuse a `value` that cannot be called."""
    if not callable(value):
        raise InputError(f"{name} must be a function, not {shown(value)}")


def true_or_false(value: object, name: str) -> bool:
    """Return a switch as a bool. Text is refused, since Python takes even "no" as true."""
    if hasattr(value, "__len__") or value not in (True, False, None):
        raise InputError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def listed(items: Iterable[Item], name: str, most: int) -> tuple[Item, ...]:
    """Return at most `most` items as a tuple. More, or a source without end, are soon refused."""
    if type(items) in (tuple, list) and len(items) <= most:  # type: ignore[arg-type]
        return tuple(items)
    try:
        source = iter(items)
        size = len(items) if isinstance(items, Sized) else None
    except TypeError:
        raise InputError(f"{name} must be a list, not {shown(items)}") from None
    except OverflowError:
        size = most + 1
    limit = most if size is not None else min(most, _MOST_DRAWN)
    if (size or 0) > limit or len(found := tuple(islice(source, limit + 1))) > limit:
        way_out = " from a generator; if it has an end, pass a list" if limit < most else ""
        raise LimitError(f"{name} has more than the limit of {limit:,} items{way_out}")
    return found


def whole_number(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, or raise an error that begins with `name`."""
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {shown(number)}")
    if most is not None and number > most:
        size = f"{number:,}" if number < 10**40 else shown(number)
        raise LimitError(f"{name} is {size}, above the limit of {most:,}")
    return number


def non_negative(value: object, name: str) -> float:
    """Return `value` as a finite float that is at least 0, or raise an error naming it."""
    if type(value) is float and 0 <= value < math.inf:
        return value
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise InputError(f"{name} must be a number, not {shown(value)}")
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
