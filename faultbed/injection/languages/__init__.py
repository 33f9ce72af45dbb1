"""Everything about seeding that differs from one programming language to another."""
