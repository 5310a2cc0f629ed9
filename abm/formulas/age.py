"""Formulas that read `age`: the ages that each tells apart, and its value at all of them."""

import operator
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from abm.formulas.expressions import FUNCTIONS, ONE, ZERO, Expression, Tree
from abm.formulas.parameters import AGE, Parameters, Scope


class AgeFormulas:
    """Binds formulas to ages. Variants may give a parameter different formulas, so all count."""

    def __init__(self, max_age: int, variants: Sequence[Parameters]) -> None:
        self._ages, self._variants = np.arange(max_age + 1.0), variants
        self.names = frozenset([AGE]).union(*(own.by_age for own in variants))
        self._bound: dict[Expression, list[Expression]] = {}
        self._classes: dict[tuple[int, str], list[int]] = {}

    def read_by(self, expression: Expression) -> bool:
        return not self.names.isdisjoint(expression.names)

    def at(self, expression: Expression, age: int) -> Expression:
        """The formula for one age. Ages that it cannot tell apart get equal ones."""
        if not self.read_by(expression):
            return expression
        if expression not in self._bound:
            variants = range(len(self._variants))
            forms = [tuple(self._form(expression.tree, a, v) for v in variants) for a in self._ages]
            found: dict[Hashable, Expression] = {(0.0,) * len(variants): ZERO}
            found[(1.0,) * len(variants)] = ONE
            self._bound[expression] = [
                found.setdefault(form, self._bind(expression, a)) for a, form in enumerate(forms)
            ]
        return self._bound[expression][age]

    def _bind(self, expression: Expression, age: int) -> Expression:
        key, names = f"{expression.text} at every age", expression.names

        def at_every_age(scope: Any) -> Any:
            if key not in scope:
                if "every age" not in scope:
                    scope["every age"] = _EveryAge(scope, self.names, self._ages)
                scope[key] = expression.evaluate(scope["every age"])
            return scope[key]

        def evaluate(scope: Any) -> Any:
            value = at_every_age(scope)
            return value[age] if value.ndim == 3 else value

        text, whole = f"{expression.text} (at age {age})", Expression(key, names, at_every_age)
        return Expression(text, names, evaluate, of_age=(whole, age))

    def _form(self, tree: Tree, age: float, variant: int) -> Hashable:
        """What is left of a formula once all that an age settles is worked out."""
        if tree == AGE:
            return np.float64(age)
        if isinstance(tree, str):
            # A run can set a parameter to any number, so its own value must never be relied on.
            return (tree, self._class(tree, variant)[int(age)]) if tree in self.names else tree
        if not isinstance(tree, tuple):
            return tree
        function, forms = tree[0], [self._form(part, age, variant) for part in tree[1:]]
        numbers = [form for form in forms if isinstance(form, float)]
        if len(numbers) == len(forms):
            with np.errstate(all="ignore"):
                return np.float64(function(*forms))
        if function is FUNCTIONS["where"][2] and isinstance(forms[0], float):
            return forms[1] if forms[0] else forms[2]
        return np.float64(0) if function is operator.mul and 0 in numbers else (function, *forms)

    def _class(self, name: str, variant: int) -> list[int]:
        """By age, the youngest age for which a parameter is the same."""
        if (variant, name) not in self._classes:
            formula, first = self._variants[variant].formulas[name], dict[Hashable, int]()
            opaque = formula.tree is None and self.read_by(formula)
            self._classes[variant, name] = [
                first.setdefault(a if opaque else self._form(formula.tree, a, variant), int(a))
                for a in self._ages
            ]
        return self._classes[variant, name]


class _EveryAge(dict[str, Any]):
    """A scope in which values that rest on age have a first axis for it."""

    def __init__(self, scope: Scope, names: frozenset[str], ages: np.ndarray) -> None:
        super().__init__({AGE: ages[:, None, None]})
        # A scope of its own, or the two would keep each other in memory until a collection.
        self._scope, self._names = Scope(scope.formulas, scope.given), names

    def __missing__(self, name: str) -> Any:
        if name not in self._names or name in self._scope.given:
            return self._scope[name]
        self[name] = value = self._scope.formulas[name].evaluate(self)
        return value
