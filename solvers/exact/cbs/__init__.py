"""Fair-CBS: a search over constraints that splits on conflicts."""
