"""Reservoirs, their outlets and plants."""
