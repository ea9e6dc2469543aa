"""Allocation curves, and the payments that follow from them."""
