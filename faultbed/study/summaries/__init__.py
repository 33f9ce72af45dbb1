"""Statistics over many campaigns: the league of models, the effects of factors, and the cells."""
