"""How a report names the papers."""

import re

from epilag.theory.recognition import PAPERS

CITATIONS = {paper.source: paper.citation for paper in PAPERS}
AUTHORS = {source: re.sub(",.*", " et al.", citation) for source, citation in CITATIONS.items()}
