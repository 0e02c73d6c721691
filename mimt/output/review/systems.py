"""A score as SVG, one picture for each system, through Verovio."""

from __future__ import annotations

import re
from importlib.resources import files

SETTINGS = {
    "adjustPageHeight": True, "systemMaxPerPage": 1, "header": "none", "footer": "none",
    "pageMarginTop": 10, "pageMarginBottom": 10, "pageMarginLeft": 30, "pageMarginRight": 20,
    "spacingStaff": 12, "pageHeight": 6000,
    "svgViewBox": True, "svgFormatRaw": True, "svgRemoveXlink": True, "xmlIdSeed": 1, "svgHtml5": True,
    "svgAdditionalAttribute": ["staff@n", "dynam@staff", "hairpin@staff"],
}  # fmt: skip
MADE_UP_ID = re.compile(r' data-class="[^"]*"| data-id="(?![a-z]+-\d+-\d+")[^"]*"')


def systems(musicxml: str, staves: int = 1) -> list[str]:
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(files(verovio) / "data"))  # Its default holds only in the thread that imported it.
    toolkit.setOptions(
        SETTINGS | {"pageWidth": 2400 + 300 * min(max(staves - 1, 0), 5)}
    )  # A tall system is drawn smaller.
    toolkit.loadData(musicxml)
    return [MADE_UP_ID.sub("", toolkit.renderToSVG(page + 1)) for page in range(toolkit.getPageCount())]
