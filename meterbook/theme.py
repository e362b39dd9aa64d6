"""The settings of django-unfold. The rest of the admin's look is in `meterbook.ui`."""

from typing import Any

from django.templatetags.static import static
from django.urls import reverse_lazy

UNFOLD: dict[str, Any] = {
    "SITE_TITLE": "Meterbook",
    "SITE_HEADER": "Meterbook",
    "SITE_SYMBOL": "electric_meter",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": lambda _: static("meterbook/icon.svg")}],
    "SHOW_HISTORY": False,  # A record's changes are on its own page.
    "SHOW_VIEW_ON_SITE": False,
    "STYLES": [lambda _: static("meterbook/kit.css")],
    "SCRIPTS": [lambda _: static("meterbook/kit.js")],
    "SIDEBAR": {"navigation": "desk.menu.navigation"},
    "ACCOUNT": {
        "navigation": [
            {"title": "Change password", "link": reverse_lazy("admin:password_change")},
            {"title": "One-time codes", "link": reverse_lazy("desk:one_time_codes")},
        ]
    },
    "COLORS": {
        "primary": {
            "50": "#f0f9ff",
            "100": "#e0f2fe",
            "200": "#bae6fd",
            "300": "#7dd3fc",
            "400": "#38bdf8",
            "500": "#0e95d8",
            "600": "#0369a1",
            "700": "#075985",
            "800": "#0c4a6e",
            "900": "#0b3a56",
            "950": "#082f49",
        }
    },
}
