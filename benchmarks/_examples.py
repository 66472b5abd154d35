"""The functions of examples/, loaded as a user's are."""

import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"
_CONDENSATION, _MOMENTS = (
    runpy.run_path(str(EXAMPLES / f)) for f in ("condensation.py", "moments.py")
)
condensing, deepest_n = _CONDENSATION["condensing"], _CONDENSATION["deepest_n"]
moment = _MOMENTS["moment"]
