"""The call servers, which hold a user's program and call its usage driver in forks."""
