"""Ablations: what each mechanism is worth, measured by turning it off."""
