"""One module for each kind of input. Each has ``draw(rng)``, which returns an ``Input``."""

import pkgutil

KINDS = tuple(sorted(module.name for module in pkgutil.iter_modules(__path__)))
