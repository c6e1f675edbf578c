"""The list of the sources of verdicts. A new source is entered here, and the tables then hold its rows."""

from collections.abc import Iterator

import numpy as np

from epilag.model.points import Points
from epilag.theory.families.cross_check import R0_DIFFERS
from epilag.theory.general.source import General, general_sources
from epilag.theory.own_results import OWN_RESULTS
from epilag.theory.papers import PAPERS
from epilag.theory.papers.recognition import recognise
from epilag.theory.source import Source
from epilag.theory.statements import NoVerdict

SOURCES: tuple[type[Source], ...] = (*PAPERS, *OWN_RESULTS, General)
STATUSES = (R0_DIFFERS,)  # all that a NoVerdict may say
_BEYOND_THE_PAPERS = {"pulses", "steps"}


def sources_at(points: Points) -> Iterator[Source | NoVerdict]:
    """Each source with some valid points that it covers. A point's rows come in this order."""
    trusted = np.ones(len(points), bool)
    if not points.model.additions & _BEYOND_THE_PAPERS:
        for found in recognise(points, (*PAPERS, *OWN_RESULTS)):
            if isinstance(found, NoVerdict):
                trusted &= ~np.isin(points.ids, found.points.ids)
            yield found
    yield from general_sources(points.take(trusted))
