"""The layouts in which agencies publish their records, each read by its own rules."""
