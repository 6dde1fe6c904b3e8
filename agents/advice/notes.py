"""Collecting the warnings about a user's files, so that the advice can carry them."""

import warnings
from typing import Self

from imp_gym.files.unused import UnusedInputWarning


class Notes:
    """A context that keeps what is warned of within it. On an error, it passes the warnings on."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.unused: list[str] = []
        self._catcher = warnings.catch_warnings(record=True)

    def __enter__(self) -> Self:
        self._caught = self._catcher.__enter__()
        warnings.simplefilter("always", UserWarning)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._catcher.__exit__(None, None, None)
        for message in {str(each.message): each.message for each in self._caught}.values():
            if error_type:  # a mistaken spec may be why the records are refused
                warnings.warn(message, stacklevel=1)
            elif isinstance(message, UnusedInputWarning):
                self.unused.append(message.what)
            elif type(message) is UserWarning:
                self.warnings.append(str(message))
