"""Simulators at the other end of HTTP: webhooks and pull workers."""
