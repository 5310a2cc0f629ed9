"""Notice when a user's own file hides one of Offtake's packages."""

from importlib.util import find_spec
from pathlib import Path


def refuse_if_hidden() -> None:
    """Raise an ImportError that names the file to rename."""
    home = Path(__file__).resolve().parent.parent
    for name in ("scenarios", "abm", "management"):
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            continue
        found = Path(spec.origin)
        if found.resolve() != (home / name / "__init__.py").resolve():
            culprit = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{culprit} hides Offtake's own '{name}' package. "
                f"Rename it, for example to my_{culprit.name}, and try again."
            )
