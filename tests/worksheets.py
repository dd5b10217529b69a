"""Running statements, for tests."""

import sympy as sp

from ocsym.language.session import Session
from ocsym.values import Assignment, mapped


def results(text, warn=lambda message: None):
    own = Session(warn).run(text, "test.ocp")
    return [result.value if isinstance(result, Assignment) else result for result in own]


def value(text):
    """That of the last statement, multiplied out so that equal values compare equal."""
    return mapped(sp.expand, (results(text) or [()])[-1])


def warnings(text):
    results(text, (heard := []).append)
    return "\n".join(heard)
