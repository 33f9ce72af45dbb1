"""Simulates failures and repairs from their rates, as the models assume them, with no program."""
