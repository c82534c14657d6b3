"""Reschedule trains with quantum and classical optimisation.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that importing
the package loads none of its heavy dependencies.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
