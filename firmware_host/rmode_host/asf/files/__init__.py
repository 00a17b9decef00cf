"""Readers of a path's files: the site, logs of delays, and a moving receiver's track."""
