"""Checks of a heat problem that need no solve."""
