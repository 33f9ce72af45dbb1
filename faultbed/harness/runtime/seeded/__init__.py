"""What is written into a user's files so that their switches can be read."""
