"""The problem itself: graphs, instances, plans and the rules that judge them."""
