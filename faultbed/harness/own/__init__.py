"""Users' own programs as subjects: by patches, or by switches."""
