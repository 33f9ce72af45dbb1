"""A program of the catalogue as a subject: its shipped matrix, or the program itself."""
