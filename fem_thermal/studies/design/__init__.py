"""The search for settings that meet a target under limits."""
