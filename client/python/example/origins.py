"""Copy this file. It reads the settings that say where the site is."""

import re
from urllib.parse import urlsplit


class Origins:
    """`origin` and `top_origins` may each list several origins, with commas between them."""

    def __init__(self, origin: str, rp_id: str = "", top_origins: str = "") -> None:
        self.own = _clean_list("ORIGIN", origin)
        # The pages that may show this site in a frame.
        self.top = _clean_list("TOP_ORIGINS", top_origins) if top_origins.strip() else []
        self.secure = self.own[0].startswith("https:")
        if any(each.startswith("https:") != self.secure for each in self.own):
            raise ValueError(f"ORIGIN must be all https or all http. It is: {origin}")
        hosts = [str(urlsplit(each).hostname) for each in self.own]
        # A passkey is made for one RP ID, and stops working if the RP ID changes.
        self.rp_id = rp_id.strip().lower() or hosts[0]
        if not all(f".{host}".endswith(f".{self.rp_id}") for host in hosts):
            raise ValueError(
                "RP_ID must be a domain that every ORIGIN is in, like example.com. "
                f"It is: {self.rp_id}"
            )


def _clean_list(setting: str, text: str) -> list[str]:
    """Spell each origin as browsers do, because the checks compare it letter for letter."""
    origins = []
    for each in text.lower().split(","):
        found = re.fullmatch(r"(https?)://([a-z0-9._-]+)(:[1-9][0-9]{0,4})?/?", each.strip())
        if not found:
            raise ValueError(
                f"{setting} must be like https://example.com or http://localhost:8000, in ASCII, "
                f"with no quotes and no path. Put commas between several. It is: {text}"
            )
        scheme, host, port = found.groups("")
        default_port = ":443" if scheme == "https" else ":80"
        origins.append(f"{scheme}://{host}{port}".removesuffix(default_port))
    return origins
