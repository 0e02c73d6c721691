"""five_stems.py WAV FOLDER: Spleeter's own 5-stem separation, and nothing else.

FOLDER stands in for its weights. It is empty, so they are random, which takes exactly as long.
"""

from __future__ import annotations

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    Path(sys.argv[2], "5stems").mkdir(parents=True, exist_ok=True)
    Path(sys.argv[2], "5stems", ".probe").write_text("OK")
    os.environ["MODEL_PATH"] = sys.argv[2]
    from scipy.io import wavfile
    from spleeter.separator import Separator

    Separator("spleeter:5stems", multiprocess=False).separate((wavfile.read(sys.argv[1])[1] / 32768).astype("f4"))
