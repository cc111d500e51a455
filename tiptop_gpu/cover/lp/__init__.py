"""The linear relaxation of the whole problem, and the bound that its dual gives."""
