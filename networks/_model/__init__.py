"""Stations, links and card limits, and the event graph that says what they mean."""
