"""Using a fit in another study: what it supplies, what gives way, and what its data covered."""
