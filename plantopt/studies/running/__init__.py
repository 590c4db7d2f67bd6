"""Carrying out the runs of a study, on this machine or a cluster, and keeping their results."""
