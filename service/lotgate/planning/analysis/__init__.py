"""Questions to a plan: why orders are late, what if, and what can be promised."""
