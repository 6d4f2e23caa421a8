"""Serves a rig as EPICS records, over Channel Access. Run it as `python -m leadscrew.epics`."""
