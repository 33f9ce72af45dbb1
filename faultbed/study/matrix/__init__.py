"""The matrix method: each program is measured once, and its campaigns are drawn with no runs."""
