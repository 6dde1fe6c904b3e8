"""What we use of numba beyond its public interface may be gone in any release."""


def require(owner: object, *names: str) -> None:
    """Fails as the import of a missing name does, so that one handler serves both."""
    for name in names:
        if not hasattr(owner, name):
            raise ImportError(f"{getattr(owner, '__name__', type(owner).__name__)} has no {name}")
