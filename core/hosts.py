"""What a host's name or address says about where it is."""

import ipaddress


def is_local(host: str) -> bool:
    """Whether a name or address can only mean this computer."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
