"""Let a click on a point open the viewer at the moment that the point stands for."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def opens_viewer(recordings: ArrayLike | str, seconds: ArrayLike) -> dict[str, object]:
    """For a trace's `meta`: each point's recording and time. Either may be one value for all points.

    >>> opens_viewer(["a", "b", "a"], [0, 30, 60])
    {'recordings': ['a', 'b'], 'which': [0, 1, 0], 'seconds': [0, 30, 60]}
    """
    which, names = pd.factorize(np.atleast_1d(np.asarray(recordings, dtype=object)))
    return {
        "recordings": names.tolist(),
        "which": which.tolist() if len(names) > 1 else None,
        "seconds": np.asarray(seconds, dtype=int).tolist(),
    }
