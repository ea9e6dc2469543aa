"""Markets without money: the same agents meet again and again, and bid from a budget of karma."""
