"""What the scores of many campaigns add up to."""
