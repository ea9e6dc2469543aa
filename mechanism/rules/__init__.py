"""Mechanisms: bids go in, and a plan and payments come out."""
