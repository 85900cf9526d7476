"""Getting samples: live sources, recorded files, the station's spool and its ZeroMQ link to the hub.

Start with `block`, the form in which all samples travel.
"""
