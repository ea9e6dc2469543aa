"""Tests of what a rule claims."""
