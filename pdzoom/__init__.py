"""Valid intervals for the best of many noisy estimates.

Importing pdzoom adds ``.zoom`` to pandas and xarray objects. That accessor and the names below
are the public interface; the submodules are not.
"""

from pdzoom import api as _api
from pdzoom.api import zoom
from pdzoom.api.candidates import Candidates
from pdzoom.api.constructors import from_arrays, from_model, from_search
from pdzoom.checks import ZoomWarning

__version__ = "0.1.0"
__all__ = ["Candidates", "ZoomWarning", "from_arrays", "from_model", "from_search", "zoom"]

_api.register()
