"""Auctions over plans: payments, the audit and the bidding environments."""
