"""Linear solves for the temperature."""
