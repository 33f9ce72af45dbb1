"""The launcher: a process that runs a user's tests, outside the harness's interpreter lock.

It imports only the standard library, so that it starts quickly.
"""
