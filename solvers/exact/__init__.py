"""Fair-ICTS, Fair-CBS and all that only they use."""
