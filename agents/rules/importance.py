"""How much each component matters to a new structure."""

import numpy as np

from imp_gym import Model

_SLIGHTLY_WORN = 0.01


def importance_when_new(model: Model) -> np.ndarray:
    """[component]. With spares, one failure alone changes nothing; then it is among worn parts."""
    alone = model.system.single_element_importance()
    worn = model.system.importance(np.full((1, model.size), _SLIGHTLY_WORN))[0]
    return np.where(alone > 0, alone, worn)
