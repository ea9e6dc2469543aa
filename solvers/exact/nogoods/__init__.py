"""Facts of the form "one of these agents must be later", and the best steps that obey them."""
