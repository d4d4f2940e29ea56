import inspect
import re

import pytest

from acquisition.events import event_types
from acquisition.state import Fold

EVENTS = {event.__name__: event for event in event_types().values()}


@pytest.mark.parametrize("fold", Fold.__subclasses__())
def test_a_fold_hears_every_event_that_it_looks_for(fold):
    named = set(re.findall(r"\w+", inspect.getsource(fold.apply))) & EVENTS.keys()
    assert [name for name in named if not fold.listens_to(EVENTS[name])] == []
