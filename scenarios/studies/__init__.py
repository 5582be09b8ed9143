"""Short scripts on the public API, each answering one question with one figure.

Run one with `python -m scenarios.studies.NAME`, or copy its file and change it. It saves
`NAME.png` in the current folder.
"""

import sim.display.plots  # noqa: F401  (loads Matplotlib even under Jupyter's `!`)
