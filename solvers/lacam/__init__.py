"""LaCAM and PIBT: moving a whole crowd one step at a time, where nobody can wait in a garage."""
