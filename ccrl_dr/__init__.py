# No notebook exports this module, so that `nbdev-bump-version` can keep the version here. See nbs/cli/03_api.ipynb.
__version__ = "0.5.0"

from typing import TYPE_CHECKING

from ccrl_dr.cli.api import OVERVIEW, __all__, __dir__, __getattr__  # noqa: F401

__doc__ = OVERVIEW

if TYPE_CHECKING:
    from ccrl_dr.cli.api import *  # noqa: F403
