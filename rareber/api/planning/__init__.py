"""The timed trials behind `rareber.plan`."""
